"""Every constant that can change an answer: a seed set, a number of samples, or a certificate.

Each says what it trades, and then how its value was found:

- "Measured" is the effect of another value in `python -m benchmarks.tuning NAME=VALUE`, on eight
  cases from real graphs. Reach is that of the worst case.
- "Set against" names the benchmark or test whose bar the value was raised or lowered to meet.
- "Reasoned" means that the value follows from the argument given, and was not searched for.

Constants that change only the time stay beside the code that uses them.
"""

# The stopping rule (stopping_rule.py, last_pick.py). Stricter costs samples, and gains reach.

# The allowed regret is `precision` × REGRET_SHARE / (1 + SHORT_LIST_MARGIN / √K). Regret is an
# average over K picks, so a short list's is less certain. Set against `benchmarks.quality`.
REGRET_SHARE, SHORT_LIST_MARGIN = 0.4, 5.0
# The regret averaged over all k may be this many times that at K. Reasoned: early picks are few,
# so their noise is larger, and holding them to the same bar would decide every study's cost.
CURVE_SLACK = 3.0
# An adaptive study on RR sets may have this many times the regret. Reasoned: it pays for every
# set again in each realization, and its noise averages out over them.
ADAPTIVE_SLACK = 2.0
# From the first round to the second. Measured: 2 changes reach by under 0.03%, and saves no time.
SECOND_ROUND = 4
# Later rounds grow by as much as the rule asks, within these. Reasoned: a smaller step cannot
# measure regret, and a larger one would trust an estimate too far.
LEAST_GROWTH, MOST_GROWTH = 2.0, 8.0
# A list may lose this share of `precision` to runners-up, at this many standard errors,
# with the noise measured on this many contenders. Set against the short lists of
# `benchmarks.quality` and of tests/selection/test_stopping_rule.py, where a Z of 3 failed.
LAST_PICK_LOSS, LAST_PICK_Z, CONTENDERS = 0.5, 3.5, 12
# Degree's list is kept unless greedy's leads it by this many regrets. Reasoned: in-sample bias
# and regret are equal and opposite, so a list looks two regrets better than it is.
DEGREE_MARGIN = 2.0

# The first rounds (sampling_plan.py, pilots.py, samples.py). Work is in members of RR sets.

# So little work that doing less saves nothing. Measured: without it, first picks lose up to 1.7%.
CHEAP_WORK = 700_000
# The pilot. Measured: a tenth of it loses up to 1.7% on first picks.
PILOT_WORK = 60_000
# The second round has this many times the predicted samples, so that two rounds usually do.
# Measured: 1 loses 0.04%, and saves no time.
HEADROOM = 1.3
# Pruned graphs in the first round; fewer if so predicted, once a first seed is fixed. Measured: 2
# in place of 4 loses 0.13%. The upper limit matters only on tiny graphs, whose cost for each sample
# the model below leaves out.
FEWEST_PRUNED, MOST_FIRST_PRUNED = 4, 1024
# Russian roulette starts at a set's third seed. Reasoned: a list like greedy's seldom misses all
# three. It leaves about this many of the covered sets whole, which is enough to rank the first
# picks; and it is played where it saves this factor, since its weights add some variance.
ROULETTE_FROM, WHOLE_SETS, ROULETTE_SAVING = 3, 256, 1.5
# The first round has this many pruned graphs over `precision` × K. Reasoned: the second then has
# two chances to show a seed set failing as rarely as `precision`.
FAILURE_GUARD = 0.5
# From this many RR sets an account, every account is a root equally often. Measured: without it,
# first picks lose up to 4.9%. Reasoned for the 4: rounding up then adds at most a quarter.
STRATIFIED_FROM = 4
# The preference for accounts with many arcs, in samples. Measured: 0 loses only 0.02% on real
# graphs. Set against `test_the_first_pick_does_not_gamble_on_a_giant_cascade`.
PRIOR_SAMPLES = 1.0
# A giant cascade is taken for sure from this branching ratio, for an account with this many live
# followers. Reasoned: at a ratio of 2, ten Poisson lines all die out about once in ten million.
GIANT_BRANCHING_RATIO, SURE_LIVE_FOLLOWERS = 2.0, 10.0
# After the first round, a fixed first seed may miss by this many allowed regrets. Reasoned: four
# samples overestimate the second pick, and the last round checks again strictly.
FIRST_ROUND_SLACK = 3.0

# The cost of one pruned graph, which decides `method: auto`. Wrong values cost time, and a worse
# list only at a cap. They are rough ratios of kernel times. Measured: leaving out the accounts
# takes 1.5 times as long.
CONDENSING_AN_ARC, PASSING_AN_ACCOUNT, TOSSING_AN_ARC, COUNTING_A_READER = 2.0, 0.15, 0.08, 1.0
# Gains cost as much again as drawing, for each this many accounts in a cluster.
SEARCH_COST = 10
# Reading a member of an RR set again, against generating one, and against searching a component
# of a pruned graph. Rough ratios of their times.
READS_PER_STEP, READS_PER_SEARCH = 15, 10
# A larger cluster is a giant, which the first picks cover. Measured: without it, ten times as long.
LARGEST_CLUSTER = 30.0

# Caps, which trade an answer's quality for its time. A result says when one was met. Set against
# `benchmarks.option_mix`, so that no study on a graph of SMALL_GRAPH arcs takes 30 s.

SMALL_GRAPH = 2e6
SELECTION_WORK = 1e8
SCORING_WORK = 8e9  # in nanoseconds of one core
# If even the cap would leave the intervals HOPELESS times too wide, only 1 / HOPELESS is spent.
HOPELESS = 4
# Reasoned: sums over more pruned graphs could overflow, and more members would fill most disks.
MOST_PRUNED, MOST_MEMBERS = 1 << 18, 1e9
# Nanoseconds, for the cap on scoring and for plans. Set against `benchmarks.option_mix`.
SCORING_A_STEP, TRYING_AN_ACCOUNT, DRAWING_A_THRESHOLD = 100, 15, 6
TRAVERSING_A_RETWEETER, SCORING_AN_ARC = 50, 3.5
GREEDY_PER_RUN, GREEDY_PER_ACCOUNT, GREEDY_PER_PICK, GREEDY_PER_READ_ARC = 400_000, 40, 20_000, 60
GREEDY_PER_PAID_PICK = 150_000  # with costs, every pick is made from Python
NANOSECONDS_PER_STEP = 50  # one step of choosing
RUN_SHARE = 0.08  # what one more run of greedy costs, as a share of choosing

# The robust strategy (robust.py). More rounds of greedy find better weights.

# It stops once weights could gain under ROBUST_GAP × `precision`. Set against `benchmarks.robust`.
ROBUST_ROUNDS, ROBUST_GAP = 10, 0.1

# Costs (budgeted.py). More runs of greedy find a better list.

# Bisection steps for the price of a place, within this factor of spend / K. Reasoned: five steps
# find it to within 30%.
PLACE_PRICES, PLACE_PRICE_RANGE = 5, 64.0
# Rounds of exchanges, which stop at the first that gains nothing. Set against `benchmarks.costs`.
EXCHANGES = 4
# Adaptive greedy compares its rules on about this many picks, within these numbers of further
# realizations. Reasoned: a long list averages over many answers, and a short one does not.
RULE_PICKS, RULE_REALIZATIONS = 300, (2, 30)

# The general threshold model (simulated_greedy.py). More simulations give a better list.

# Caps, in nanoseconds of one core and in accounts × samples, at four bytes each. Set against
# `benchmarks.general`, so that K = 50 on ego-Twitter takes under a minute.
SIMULATION_WORK, SIMULATED_NEEDS, FEWEST_SIMULATIONS = 4e10, 1.5e8, 16
# The cap on memory rises with the other caps, but by at most this factor. Reasoned: that is 5 GB.
MOST_NEEDS_SCALE = 8
# For plans: a run of greedy takes about as long as this many lists, at these nanoseconds an arc.
SIMULATED_LISTS, SIMULATING_AN_ARC = 12, 10
# Greedy and degree each name this many candidates for each attempt, and this many more; and where
# gains may rise, all are measured again this many times. Reasoned: more would cost samples.
SHORTLIST, LEAST_SHORTLIST, REMEASURINGS = 2.0, 50, 8
# Every other candidate is screened on this many simulations, within this share of the cap on work.
# Reasoned: that finds an account that the nearest model misjudges badly, and no finer difference.
SCREENING_SAMPLES, SCREENING_SHARE = 8, 0.05

# The certificate (certificate.py). More work proves more; no value can make it untrue.

# RR sets that the seeds should cover, in all and for each; and the cap, in members. Reasoned:
# 40,000 leave a sampling margin of 3%. Set against `benchmarks.quality`, to prove 0.95.
COVERED_SETS, COVERED_PER_SEED, CERTIFICATE_WORK, FEWEST_SETS = 40_000, 200, 1.6e7, 32
# Where whole sets are too dear, a search is abandoned after so many seeds, if that saves this
# factor. Set against `benchmarks.quality`. Reasoned for the baseline: the bound on the added
# reach grows by all of it, so it must be at most this share of that reach.
ABANDON_AFTER, ABANDON_SAVING, ABANDON_BASELINE = (3, 1), 4, 0.05
# Subgradient steps, the first one's size, and the weight of the newest leaders in their average.
# Set against SciPy's exact linear program, in tests/selection/test_certificate.py.
DUAL_STEPS, DUAL_RATE, DUAL_AVERAGING = 10, 0.5, 0.3

# Explaining (study/explanation/). More samples steady the overlaps and each account's chance.

# At least so many samples are wanted. Reasoned: a chance is then known to about ±0.03.
EXPLAINING_SAMPLES = 1000
# The cap in nanoseconds, once for the list's cascades and once for running each seed alone; how
# many times that a request for `samples` gets; and the realizations that no cap cuts. Reasoned:
# someone is waiting for the page.
EXPLAINING_WORK, ASKED_EXPLAINING, FEWEST_EXPLAINING = 1.5e9, 10, 16
# Nanoseconds. Rough times on ego-Twitter.
EXPLAINING_A_SAMPLE, TALLYING_AN_ACCOUNT, TALLYING_A_CREDIT = 150_000, 60, 3

# Scoring (study/schedule.py, strategies.py). More samples narrow the intervals.

# The first round: this many live arcs' worth of samples, within these limits; and the random
# orders in it, with a limit for each sample. Set against `benchmarks.interval_coverage`.
FIRST_ROUND_WORK, FEWEST_SAMPLES, MOST_FIRST_SAMPLES = 1e7, 32, 2000
RANDOM_ORDERS, MOST_ORDERS = 1000, 16
# Adaptive greedy runs once for each realization, and several samples then share it. Reasoned:
# they get about as many live arcs of work as the run, and a t interval needs some 20 units.
REALIZATION_WORK, SAMPLES_PER_REALIZATION, FEWEST_REALIZATIONS = 5e5, 16, 20
# Reasoned: with about this many likely realizations or fewer, remembered runs serve nearly all.
FEW_REALIZATIONS = 1024
# For `attempts`, adaptive greedy really tries at most this many accounts that decline: the most
# followed of those under this share of the highest chance. Reasoned: each costs a gain, and above
# that share an estimate has little noise.
REALLY_TRIED, RARE_SHARE = 1000, 0.05
