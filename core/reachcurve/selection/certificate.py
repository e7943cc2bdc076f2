"""Proves how close a list is to the best possible one, whichever sampler chose it.

For any list T, the optimum is at most T's reach plus the K largest gains given T. This takes the
best of several prefixes T of greedy's list, on fresh reverse sets. The counts become bounds by the
martingale inequalities of OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018), which need only that
sets are independent and that their number is fixed beforehand.
"""

from contextlib import closing
from math import ceil, isinf, log, sqrt

import numpy as np

from reachcurve.arrays import Floats, Int32s, Int64s, frozen
from reachcurve.backends.threads import Threads
from reachcurve.jit import kernel
from reachcurve.progress import Progress
from reachcurve.result import Certificate
from reachcurve.sampling.reverse_sets import ReverseSets, Walker
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.reverse_pool import walk_round
from reachcurve.selection.setting import Setting

CONFIDENCE = 0.99
_FEWEST_MET, _MET_PER_PICK = 20_000, 100  # the sets that the list should meet
_LEAST_WORK = 6_000_000
_FEWEST_SETS = 32


def certify(setting: Setting, order: Int32s, reach: float, progress: Progress) -> Certificate:
    """`reach`, a rough estimate of the list's, only decides how many sets are drawn."""
    total = float(setting.problem.audience.weights.sum()) * setting.population.weight_unit
    wanted = max(_FEWEST_MET, _MET_PER_PICK * len(order)) / max(reach / total, 1e-12)
    doubling = (1 << power for power in range(len(order).bit_length()))
    prefixes = sorted({0, *doubling, len(order)})
    walker, count, set_size = _affordable(setting, order, prefixes, wanted)
    prefixes = [prefix for prefix in prefixes if prefix >= walker.goal.stop]

    # Row i counts the sets that prefix i leaves uncovered and the next prefix covers.
    rows = frozen(np.searchsorted(prefixes, np.arange(-1, len(order) + 1), "right") - 1)
    as_member, as_root = np.zeros((2, len(prefixes), setting.graph.accounts), np.int32)
    uncovered = np.zeros(len(prefixes), np.int64)
    stream = stream_key(setting.scenario.seed, Purpose.CERTIFICATE)
    with closing(Threads(setting.walking_threads)) as threads:
        for sets in walk_round(
            walker, stream, range(count), set_size, lambda x: x, threads, progress
        ):
            _count_members(sets, rows, _roots_matter(setting), uncovered, as_member, as_root)

    # Half of the risk goes to the list's reach, and half is shared among the prefixes.
    risk = log(2 / (1 - CONFIDENCE))
    at_least, at_most = _least_mean(count - int(uncovered[-1]), risk), float(count)
    gains = np.zeros(setting.graph.accounts)
    for row in reversed(range(len(prefixes))):
        gains += _gains(setting, as_member[row], as_root[row])
        most = count - int(uncovered[row:].sum()) + _largest(setting, gains, order[: prefixes[row]])
        at_most = min(at_most, _greatest_mean(most, risk + log(len(prefixes))))
    return Certificate(
        ratio=min(at_least / at_most, 1.0),
        confidence=CONFIDENCE,
        optimum_at_most=at_most / count * total,
    )


def _affordable(
    setting: Setting, order: Int32s, prefixes: list[int], wanted: float
) -> tuple[Walker, int, float]:
    """Stop walks at the shortest prefix that keeps them cheap, for giant sets are not."""
    work = max(_LEAST_WORK, setting.graph.arcs // 4)
    walker, wanted = setting.walker.towards(order), min(wanted, work)
    pilot = stream_key(setting.scenario.seed, Purpose.PILOT)
    for allowance in (work // 64, work):
        cheapest = walker.stopping_below(len(order)).pilot(pilot, allowance, order).set_size
        if not isinf(cheapest):
            break
    else:  # the list seldom meets the giant sets, so only a few can be walked
        size = setting.graph.accounts / 2
        return walker.stopping_below(len(order)), max(_FEWEST_SETS, ceil(8 * work / size)), size
    for prefix in prefixes:
        size = walker.stopping_below(prefix).pilot(pilot, allowance, order).set_size
        # Fewer sets are a smaller loss than doing without the short prefixes.
        if size * wanted <= 4 * work or size <= 4 * cheapest:
            break
    count = max(min(wanted, work / size), min(_FEWEST_MET / 20, 8 * work / size), _FEWEST_SETS)
    return walker.stopping_below(prefix), ceil(count), size


def _roots_matter(setting: Setting) -> bool:
    """Whether a follower can read without retweeting."""
    return setting.problem.audience.readers and setting.problem.audience.first_hop < 1


def _gains(setting: Setting, as_member: Int32s, as_root: Int32s) -> Floats:
    audience = setting.problem.audience
    gains = as_member * np.float64(audience.first_hop)
    if _roots_matter(setting):
        gains += (1 - audience.first_hop) * as_root
    return gains * audience.follow_back


def _largest(setting: Setting, gains: Floats, taken: Int32s) -> float:
    """The K largest gains. Those of `taken` are nil: their coins have been tossed."""
    open_gains = gains * setting.population.eligible
    open_gains[taken] = 0
    open_gains = np.sort(open_gains[open_gains > 0])
    return float(open_gains[-setting.budget :].sum())


def _least_mean(count: float, risk: float) -> float:
    root = max(sqrt(count + 2 * risk / 9) - sqrt(risk / 2), 0.0)
    return max(root**2 - risk / 18, 0.0)


def _greatest_mean(count: float, risk: float) -> float:
    return (sqrt(count + risk / 2) + sqrt(risk / 2)) ** 2


@kernel
def _count_members(
    sets: ReverseSets,
    rows: Int64s,
    count_roots: bool,
    uncovered: Int64s,
    as_member: Int32s,
    as_root: Int32s,
) -> None:
    """`rows` is indexed by rank + 1, ends with UNMET's, and is −1 where every prefix covers."""
    unmet = len(rows) - 2
    for index in range(len(sets.met)):
        row = rows[min(sets.met[index], unmet) + 1]
        if row >= 0:
            uncovered[row] += 1
            if count_roots:
                as_root[row, sets.roots[index]] += 1
    for at in range(len(sets.members)):
        row = rows[np.uint64(min(sets.met[np.uint32(sets.sets[at])], unmet) + 1)]
        if row >= 0:
            as_member[np.uint64(row), np.uint32(sets.members[at])] += 1
