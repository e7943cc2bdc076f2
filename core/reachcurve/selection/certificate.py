"""Proves how close a list is to the best possible one, whichever sampler chose it.

For any list T, the optimum is at most T's reach plus the K largest gains given T. This takes the
best of several prefixes T of greedy's list, on fresh reverse sets. The counts become bounds by the
martingale inequalities of OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018), which need only that
sets are independent and that their number is fixed beforehand.
"""

from math import ceil, isinf, log, sqrt

import numpy as np

from reachcurve.arrays import Int32s, Int64s
from reachcurve.backends.threads import Threads
from reachcurve.jit import kernel
from reachcurve.progress import Progress
from reachcurve.result import Certificate
from reachcurve.sampling.reverse_sets import UNMET, ReverseSets, Walker
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.reverse_pool import walk_round
from reachcurve.selection.setting import Setting
from reachcurve.spill import Spill

CONFIDENCE = 0.99
_FEWEST_MET, _MET_PER_PICK = 20_000, 100  # the sets that the list should meet
_LEAST_WORK = 6_000_000
_FEWEST_SETS = 256


def certify(setting: Setting, order: Int32s, reach: float, progress: Progress) -> Certificate:
    """`reach`, a rough estimate of the list's, only decides how many sets are drawn."""
    audience, seed = setting.problem.audience, setting.scenario.seed
    total = float(audience.weights.sum()) * setting.population.weight_unit
    work = max(_LEAST_WORK, setting.graph.arcs // 4)
    wanted = max(_FEWEST_MET, _MET_PER_PICK * len(order)) / max(reach / total, 1e-12)
    prefixes = sorted(
        {0, len(order), *(int(1.5**power) for power in range(32) if 1.5**power < len(order))}
    )
    walker, count, set_size = _affordable(
        setting.walker.towards(order), prefixes, wanted, work, seed
    )
    prefixes = [prefix for prefix in prefixes if prefix >= walker.goal.stop]

    stream, spill = stream_key(seed, Purpose.CERTIFICATE), Spill(setting.resources)
    threads = Threads(setting.resources.threads)

    def keep(sets: ReverseSets) -> ReverseSets:
        return ReverseSets(sets.first_set, *map(spill.keep, sets[1:]))

    try:
        batches = list(walk_round(walker, stream, range(count), set_size, keep, threads, progress))
    finally:
        threads.close()
    counts = np.zeros((2, setting.graph.accounts), np.int64)  # uncovered sets: as member, as root
    met = count - sum(_count_members(sets, UNMET, UNMET + 1, counts) for sets in batches)

    # Half of the risk goes to the list's reach, and half is shared among the prefixes.
    at_least = _least_mean(met, log(2 / (1 - CONFIDENCE)))
    at_most, covered, uncovered_from = float(count), met, UNMET
    for prefix in reversed(prefixes):
        covered -= sum(_count_members(sets, prefix, uncovered_from, counts) for sets in batches)
        uncovered_from = prefix
        best_possible = covered + _largest_gains(setting, counts, order[:prefix])
        at_most = min(
            at_most, _greatest_mean(best_possible, log(2 * len(prefixes) / (1 - CONFIDENCE)))
        )
    return Certificate(
        ratio=min(at_least / at_most, 1.0),
        confidence=CONFIDENCE,
        optimum_at_most=at_most / count * total,
    )


def _affordable(
    walker: Walker, prefixes: list[int], wanted: float, work: int, seed: int
) -> tuple[Walker, int, float]:
    """Stop walks at the shortest prefix that keeps them cheap, for giant sets are not."""
    pilot = stream_key(seed, Purpose.PILOT)
    wanted = min(wanted, work)
    cheapest = walker.stopping_below(prefixes[-1]).pilot(pilot, work // 32).set_size
    if isinf(cheapest):
        return walker.stopping_below(prefixes[-1]), _FEWEST_SETS, len(walker.marks) / 2
    for prefix in prefixes:
        stopping = walker.stopping_below(prefix)
        size = stopping.pilot(pilot, work // 32).set_size
        # Fewer sets are a smaller loss than doing without the short prefixes.
        if size * wanted <= 4 * work or size <= 4 * cheapest:
            break
    return stopping, max(_FEWEST_SETS, ceil(min(wanted, work / size))), size


def _largest_gains(setting: Setting, counts: Int64s, taken: Int32s) -> float:
    audience = setting.problem.audience
    gains = audience.first_hop * counts[0]
    if audience.readers:
        gains += (1 - audience.first_hop) * counts[1]
    gains *= audience.follow_back
    gains[taken] = 0  # their coins have been tossed
    gains = gains[setting.candidates]
    return float(np.partition(gains, -setting.budget)[-setting.budget :].sum())


def _least_mean(count: float, risk: float) -> float:
    root = max(sqrt(count + 2 * risk / 9) - sqrt(risk / 2), 0.0)
    return max(root**2 - risk / 18, 0.0)


def _greatest_mean(count: float, risk: float) -> float:
    return (sqrt(count + risk / 2) + sqrt(risk / 2)) ** 2


@kernel
def _count_members(sets: ReverseSets, least: int, beyond: int, counts: Int64s) -> int:
    """Count the members of the sets first met at a rank in [least, beyond); return how many."""
    found = 0
    for index in range(len(sets.met)):
        within = (least <= sets.met[index]) & (sets.met[index] < beyond)
        counts[1, np.uint32(sets.roots[index])] += within
        found += within
    for at in range(len(sets.members) if found else 0):
        met = sets.met[np.uint32(sets.sets[at])]
        counts[0, np.uint32(sets.members[at])] += (least <= met) & (met < beyond)
    return found
