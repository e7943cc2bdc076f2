"""The fast greedy against one that measures every account at every step, on the same samples."""

import numpy as np
import pytest

from reachcurve.arrays import account_array
from reachcurve.backends.local import LocalBackend
from reachcurve.backends.threads import Threads
from reachcurve.progress import silent
from reachcurve.selection.greedy import Greedy
from reachcurve.selection.reverse_pool import ReversePool
from reachcurve.selection.samples import Samples
from tests.engine.reference import counted, live_graphs, own_coin, random_graph, setting_of

ACCOUNTS, BUDGET = 45, 7
OPTIONS = [
    {"p": 0.05},
    {"p": 0.25},
    {"p": 0.6},
    {"p": 1},
    {"p": 0.4, "follow_back": 0.6, "first_hop": 0.7},
    {"p": 0.4, "first_hop": 0.3, "weights": {"attribute": "value"}, "followers": [40, 3]},
    {"p": "column", "model": "threshold", "follow_back": {"attribute": "rate"}, "exclude": [0]},
]


def setting_for(metric, options):
    random = np.random.default_rng(2)
    attributes = {"value": random.integers(4, size=ACCOUNTS) * 1.0, "rate": random.random(ACCOUNTS)}
    graph = random_graph(ACCOUNTS, 170)
    return setting_of(graph, attributes, metric=metric, budget=BUDGET, **options)


def check_every_step(setting, samples, naive_gains):
    """`naive_gains(picks)` is (spreading, silent) for every account."""
    valuation, picks = samples.valuation(prior=True), ()
    for _ in range(BUDGET):
        left = account_array([v for v in setting.candidates if v not in picks])
        spreading, quiet = naive_gains(picks)[:, left]
        gains = samples.pool.gains(picks, left)
        assert gains.spreading.tolist() == spreading.tolist()
        if setting.problem.audience.first_hop < 1:
            assert gains.silent.tolist() == quiet.tolist()
        assert (samples.pool.bounds(picks)[left] >= spreading).all()
        assert samples.pool.gains(picks, left).spreading.tolist() == spreading.tolist()
        picks += (int(left[np.argmax(valuation.scores(left, gains))]),)

    order, _ = Greedy(samples.pool, valuation, setting.candidates).recruit(BUDGET)
    assert tuple(order) == picks
    in_turn = [naive_gains(picks[:step])[0, picks[step]] for step in range(BUDGET)]
    assert samples.pool.gains_in_turn(order).spreading.tolist() == in_turn


def responses(audience, stream, sample, picks):
    """Who of your followers and the picks follows you in this sample, and who retweets."""
    asked = [*audience.followers.tolist(), *picks]
    coins = {v: own_coin(stream, sample, v) for v in asked}
    following = [v for v in asked if coins[v] < audience.follow_back[v]]
    return following, [v for v in asked if coins[v] < audience.follow_back[v] * audience.first_hop]


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_on_pruned_graphs(metric, options):
    setting = setting_for(metric, options)
    problem, weights = setting.problem, setting.problem.audience.weights
    graphs = live_graphs(problem, problem.selection_stream, range(11))
    alone = [[counted(problem, live, [v], [v]) for v in range(ACCOUNTS)] for live in graphs]

    def naive_gains(picks):
        gains = np.zeros((2, ACCOUNTS), np.int64)
        for sample, live in enumerate(graphs):
            answers = responses(problem.audience, problem.selection_stream, sample, picks)
            before = counted(problem, live, *answers)
            for v in range(ACCOUNTS):
                gains[0, v] += weights[list(alone[sample][v] - before)].sum()
                gains[1, v] += weights[v] * (metric == "readers" and v not in before)
        return gains

    with LocalBackend(setting.resources).open(problem) as sampler:
        samples = Samples(setting, sampler.pool(), "pruned")
        samples.grow_to(4, silent)
        samples.grow_to(11, silent)
        check_every_step(setting, samples, naive_gains)
        samples.pool = samples.pool.twin()
        check_every_step(setting, samples, naive_gains)


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_on_reverse_sets(metric, options):
    setting, stream, count = setting_for(metric, options), np.uint64(9), 3 * ACCOUNTS
    rounds = (range(ACCOUNTS), range(ACCOUNTS, count))
    sets = [
        one for round_ in rounds for one in sets_in(setting.walker.walk(stream, round_, round_))
    ]
    audience = setting.problem.audience

    def naive_gains(picks):
        gains = np.zeros((2, ACCOUNTS), np.int64)
        for number, members in enumerate(sets):
            following, retweeting = responses(audience, stream, number, picks)
            read = metric == "readers" and members[0] in following
            if not read and not set(retweeting) & set(members):
                gains[0, members] += 1
                gains[1, members[0]] += metric == "readers"
        return gains

    threads = Threads(2)
    samples = Samples(
        setting, ReversePool(setting.walker, stream, 5, threads, setting.spill), "reverse"
    )
    samples.grow_to(ACCOUNTS, silent)
    samples.grow_to(count, silent)
    check_every_step(setting, samples, naive_gains)
    samples.pool = samples.pool.twin()
    check_every_step(setting, samples, naive_gains)
    threads.close()


def sets_in(walked):
    """Each set's members, root first."""
    return [walked.members[walked.sets == number].tolist() for number in range(len(walked.roots))]
