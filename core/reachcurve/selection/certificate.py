"""Proves how close a list is to the best possible one, whichever sampler chose it.

For any list T, the optimum is at most T's reach plus the K largest gains given T. This takes the
best of several prefixes T of greedy's list, on fresh reverse sets. The counts become bounds by the
martingale inequalities of OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018), which need only that
sets are independent and that their number is fixed beforehand.
"""

from math import ceil, isinf, log, sqrt

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import Floats, Int32s
from reachcurve.runtime.progress import Progress
from reachcurve.schema.results import Certificate

CONFIDENCE = 0.99
_FEWEST_MET, _MET_PER_PICK = 20_000, 100  # the sets that the list should meet
_LEAST_WORK = 6_000_000
_FEWEST_SETS = 32


def certify(
    instance: Instance, sampler: Sampler, order: Int32s, reach: float, progress: Progress
) -> Certificate:
    """`reach`, a rough estimate of the list's, only decides how many sets are drawn."""
    total = float(instance.audience.weights.sum()) * instance.audience.weight_unit
    wanted = max(_FEWEST_MET, _MET_PER_PICK * len(order)) / max(reach / total, 1e-12)
    doubling = (1 << power for power in range(len(order).bit_length()))
    prefixes = sorted({0, *doubling, len(order)})
    stop, count, set_size = _affordable(instance, sampler, order, prefixes, wanted)
    prefixes = [prefix for prefix in prefixes if prefix >= stop]
    uncovered, as_member, as_root = sampler.prefix_counts(
        order, prefixes, count, set_size, progress
    )

    # Half of the risk goes to the list's reach, and half is shared among the prefixes.
    risk = log(2 / (1 - CONFIDENCE))
    at_least, at_most = _least_mean(count - int(uncovered[-1]), risk), float(count)
    gains = np.zeros(instance.graph.accounts)
    for row in reversed(range(len(prefixes))):
        gains += _gains(instance, as_member[row], as_root[row])
        most = (
            count - int(uncovered[row:].sum()) + _largest(instance, gains, order[: prefixes[row]])
        )
        at_most = min(at_most, _greatest_mean(most, risk + log(len(prefixes))))
    return Certificate(
        ratio=min(at_least / at_most, 1.0),
        confidence=CONFIDENCE,
        optimum_at_most=at_most / count * total,
    )


def _affordable(
    instance: Instance, sampler: Sampler, order: Int32s, prefixes: list[int], wanted: float
) -> tuple[int, int, float]:
    """Stop walks at the shortest prefix that keeps them cheap, for giant sets are not."""
    work = max(_LEAST_WORK, instance.graph.arcs // 4)
    wanted = min(wanted, work)
    for allowance in (work // 64, work):
        cheapest = sampler.rr_pilot(order, len(order), allowance).set_size
        if not isinf(cheapest):
            break
    else:  # the list seldom meets the giant sets, so only a few can be walked
        size = instance.graph.accounts / 2
        return len(order), max(_FEWEST_SETS, ceil(8 * work / size)), size
    for prefix in prefixes:
        size = sampler.rr_pilot(order, prefix, allowance).set_size
        # Fewer sets are a smaller loss than doing without the short prefixes.
        if size * wanted <= 4 * work or size <= 4 * cheapest:
            break
    count = max(min(wanted, work / size), min(_FEWEST_MET / 20, 8 * work / size), _FEWEST_SETS)
    return prefix, ceil(count), size


def _roots_matter(instance: Instance) -> bool:
    """Whether a follower can read without retweeting."""
    return instance.audience.readers and instance.audience.first_hop < 1


def _gains(instance: Instance, as_member: Int32s, as_root: Int32s) -> Floats:
    audience = instance.audience
    gains = as_member * np.float64(audience.first_hop)
    if _roots_matter(instance):
        gains += (1 - audience.first_hop) * as_root
    return gains * audience.follow_back


def _largest(instance: Instance, gains: Floats, taken: Int32s) -> float:
    """The K largest gains. Those of `taken` are nil: their coins have been tossed."""
    open_gains = gains * instance.audience.eligible
    open_gains[taken] = 0
    open_gains = np.sort(open_gains[open_gains > 0])
    return float(open_gains[-instance.budget :].sum())


def _least_mean(count: float, risk: float) -> float:
    root = max(sqrt(count + 2 * risk / 9) - sqrt(risk / 2), 0.0)
    return max(root**2 - risk / 18, 0.0)


def _greatest_mean(count: float, risk: float) -> float:
    return (sqrt(count + risk / 2) + sqrt(risk / 2)) ** 2
