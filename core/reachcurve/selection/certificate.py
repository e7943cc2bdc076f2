"""Proves how close a seed set is to the best possible one, whichever samples chose it.

As in OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018), fresh RR sets bound the seed set's reach
from below and the optimum from above. Two things make it tighter. The sets that the optimum
covers are bounded by the Lagrangian dual of maximum coverage (`coverage/dual.py`), lowered by a
few subgradient steps. And counts become reaches by exact binomial tails (Clopper and Pearson,
1934), which hold for independent sets of unequal chances too (Hoeffding, 1956).

The dual bounds the true optimum's count however its multipliers were found, so trying many of
them costs no confidence. The number of sets is fixed before any is drawn.
"""

from functools import cache
from math import ceil, isinf, sqrt

import numpy as np

from reachcurve.backends.protocol import CoverageDual, Sampler
from reachcurve.coverage.dual import ONE
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.runtime.arrays import Floats, Int32s, Int64s, account_array, frozen
from reachcurve.runtime.progress import Progress, portion
from reachcurve.schema.results import AddedCertificate, Certificate
from reachcurve.selection import tuning
from reachcurve.selection.heuristics import contenders, ranked
from reachcurve.selection.knapsack import relaxation
from reachcurve.selection.sampling_plan import list_length

CONFIDENCE = 0.99
# The bound on the optimum is also given by itself, so it takes only a small part of the risk.
_OPTIMUM_RISK = 1e-4
_RISK = 1 - CONFIDENCE - _OPTIMUM_RISK


def certify(
    instance: Instance,
    sampler: Sampler,
    seeds: Int32s,
    baseline: float,
    added: float,
    progress: Progress,
) -> tuple[Certificate, bool]:
    """The certificate, and whether a cap on work left it with fewer sets than were wanted.

    Estimates of your followers' reach and of what the seeds add only decide which sets are drawn.
    """
    total, wanted = instance.total_weight, sets_wanted(instance, added)
    # Abandoned sets count towards the best added reach, though your followers may cover them.
    may_abandon = baseline <= tuning.ABANDON_BASELINE * added
    stop, count, size = _affordable(instance, sampler, seeds if may_abandon else seeds[:0], wanted)
    dual = sampler.coverage_dual(seeds, stop, range(count), size, portion(progress, 0, 0.6))
    most = most_covered(instance, dual, seeds, portion(progress, 0.6, 0.9))
    by_followers, covered, abandoned = dual.counts
    at_least = _least_share(by_followers + covered, count, _RISK)
    at_most = _greatest_share(by_followers + most, count, _OPTIMUM_RISK)
    certificate = Certificate(
        ratio=min(at_least / at_most, 1.0), confidence=CONFIDENCE, optimum_at_most=at_most * total
    )
    if not len(instance.audience.followers):
        return certificate, count < wanted

    if abandoned:
        # An abandoned set might have gone on to hold one of your followers. So their reach is
        # bounded on further sets, which nothing else stops, and taken off the whole.
        _, more, size = _affordable(instance, sampler, seeds[:0], wanted)
        sets, rest = range(count, count + more), portion(progress, 0.9, 1)
        alone = sampler.coverage_dual(seeds[:0], BY_FOLLOWERS, sets, size, rest).counts
        whole = _least_share(by_followers + covered, count, _RISK / 2)
        at_least = max(whole - _greatest_share(alone.by_followers, more, _RISK / 2), 0.0)
    else:
        at_least = _least_share(covered, count, _RISK)
    at_most = _greatest_share(most, count, _OPTIMUM_RISK)
    certificate.added = AddedCertificate(ratio=at_least / at_most, optimum_at_most=at_most * total)
    return certificate, count < wanted


def sets_wanted(instance: Instance, added: float) -> float:
    """The sampling margin falls with the square root of the sets that the seeds cover."""
    share = max(added / instance.total_weight, 1e-12)
    covered = max(
        tuning.COVERED_SETS * (1 - share), tuning.COVERED_PER_SEED * list_length(instance)
    )
    return covered * _fineness(instance) / share


def work_cap(instance: Instance) -> float:
    """In steps, each about one member of an RR set."""
    work = max(tuning.CERTIFICATE_WORK, instance.graph.arcs / 4) * _fineness(instance)
    return min(work, tuning.MOST_MEMBERS)


def most_covered(instance: Instance, dual: CoverageDual, seeds: Int32s, progress: Progress) -> int:
    """No list within K and the money covers more of the dual's sets, apart from your followers'."""
    steps = ceil(tuning.DUAL_STEPS * _fineness(instance) ** 0.25)
    # The K leaders change wildly from step to step, and their running average does not.
    average, lowest = dict.fromkeys(seeds.tolist(), 1.0), np.inf
    for step in range(1, steps + 2):
        progress("", (step - 1) / steps)
        constant, totals = dual.terms
        most, leaders, taken = _best_total(instance, totals)
        lowest = min(lowest, (constant + most) // ONE)
        if step > steps or lowest <= dual.counts.covered:
            break
        average = {each: share * (1 - tuning.DUAL_AVERAGING) for each, share in average.items()}
        for leader, share in zip(leaders.tolist(), taken.tolist(), strict=True):
            average[leader] = average.get(leader, 0.0) + tuning.DUAL_AVERAGING * share
        shares = np.zeros(len(totals), np.uint16)
        shares[[*average]] = np.rint(ONE * np.array([*average.values()]))
        dual.step(frozen(shares), round(ONE * tuning.DUAL_RATE / sqrt(step)))
    return int(lowest)


def _best_total(instance: Instance, totals: Int64s) -> tuple[int, Int64s, Floats]:
    """The most that a list's totals could sum to; and who is in it, with what share of each."""
    budget, costs, candidates = instance.budget, instance.costs, instance.candidates
    if costs is None:
        above = contenders(totals, budget)
        leaders = ranked(account_array(above), totals[above].astype(np.float64), budget)
        return int(totals[leaders].sum()), leaders.astype(np.int64), np.ones(budget)
    values = totals[candidates].astype(np.float64)
    bound, items, shares = relaxation(values, costs[candidates], instance.spend, budget)
    return ceil(bound * (1 + 1e-12)), candidates[items].astype(np.int64), shares


def _fineness(instance: Instance) -> float:
    """How many times the default's samples a finer `precision` asks for."""
    return max(0.01 / instance.scenario.precision, 0.25) ** 2


def _affordable(
    instance: Instance, sampler: Sampler, seeds: Int32s, wanted: float
) -> tuple[int, int, float]:
    """After how many seeds to abandon a search, how many sets to draw, and their expected size.

    An abandoned set loosens the bound, but a giant one costs thousands of others.
    """
    work, accounts, member_cost = (
        work_cap(instance),
        instance.graph.accounts,
        instance.rr_member_cost,
    )
    stops = (BY_FOLLOWERS, *tuning.ABANDON_AFTER) if len(seeds) else (BY_FOLLOWERS,)
    pilot_work = int(max(min(tuning.CERTIFICATE_WORK / 64, wanted), tuning.PILOT_WORK))

    @cache
    def size_at(stop: int) -> float:
        watched = seeds[:0] if stop == BY_FOLLOWERS else seeds  # they would stop nothing
        return sampler.rr_pilot(watched, stop, pilot_work).set_size

    for stop in stops:
        size = size_at(stop)
        # Even an abandoned set has its root, so sets this small need no second pilot.
        if size * wanted <= work or size < tuning.ABANDON_SAVING:
            break
        if size < tuning.ABANDON_SAVING * size_at(stops[-1]):
            break
    if isinf(size):
        size = min(
            sampler.rr_pilot(seeds, stop, int(work / member_cost / 2)).set_size, accounts / 2
        )
    # Until a set holds much of the graph, nearly every arc that is looked at brings a new member.
    cost = size * (1 + (member_cost - 1) * min(2 * size / accounts, 1))
    return stop, ceil(max(min(wanted, work / cost), tuning.FEWEST_SETS)), size


def _least_share(covered: int, sets: int, risk: float) -> float:
    from scipy.special import betaincinv  # slow to import, and a study may ask for no certificate

    return float(betaincinv(covered, sets - covered + 1, risk)) if covered else 0.0


def _greatest_share(covered: int, sets: int, risk: float) -> float:
    return 1 - _least_share(max(sets - covered, 0), sets, risk)
