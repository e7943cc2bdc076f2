"""Folds the accounts that an anchor reaches into the anchor, before a sample is condensed.

Once the anchor is picked, nothing that it reaches matters but its weight. Where that is a giant
cascade, most live arcs are dropped here, in sweeps far cheaper than a search for components.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Bytes, Int32s, Int64s, UInt16s, frozen, trimmed
from reachcurve.jit import inline, kernel, signed
from reachcurve.sampling.live_arcs import LiveArcs

_FEWEST_SWEEPS, _WORTH_ANOTHER = 3, 16  # go on while a sweep drops one arc in this many


class Absorbed(NamedTuple):
    weights: Int64s  # by sample
    counts: UInt16s  # by account: the samples in which it was folded in


NONE_ABSORBED = Absorbed(frozen(np.empty(0, np.int64)), frozen(np.empty(0, np.uint16)))


class _Arcs(NamedTuple):
    sources: Int32s
    targets: Int32s


def absorb(live: LiveArcs, anchor: int, weights: Int64s) -> tuple[LiveArcs, Absorbed]:
    """The arcs that are left, still grouped by source, and what was folded in.

    Each sample starts with a loop at the anchor. What the sweeps did not get to stays behind arcs
    from the anchor, so it reaches the same accounts as before.
    """
    arcs = np.diff(live.starts)
    working = _Arcs(*np.empty((2, arcs.max()), np.int32))
    room = len(live.sources) + len(arcs) + 1
    left = _Arcs(np.empty(room, np.int32), np.empty(room, np.int32))
    starts = np.zeros(len(live.starts), np.int64)
    absorbed = Absorbed(np.zeros(len(arcs), np.int64), np.zeros(len(weights), np.uint16))
    _absorb(
        live, anchor, weights, np.zeros(len(weights), np.uint8), working, starts, left, absorbed
    )
    sources, targets = (trimmed(ends, int(starts[-1])) for ends in left)
    return (
        LiveArcs(live.first_sample, frozen(starts), sources, targets),
        Absorbed(frozen(absorbed.weights), frozen(absorbed.counts)),
    )


@kernel
def _absorb(
    live: LiveArcs,
    anchor: int,
    weights: Int64s,
    reached: Bytes,
    working: _Arcs,
    starts: Int64s,
    left: _Arcs,
    absorbed: Absorbed,
) -> None:
    for sample in range(len(starts) - 1):
        span = slice(live.starts[sample], live.starts[sample + 1])
        reached[anchor] = 1
        count = _sweep(live.sources[span], live.targets[span], reached, working)
        before, sweeps = count, 1
        while sweeps < _FEWEST_SWEEPS or (before - count) * _WORTH_ANOTHER > count:
            before, sweeps = count, sweeps + 1
            count = _sweep(working.sources[:count], working.targets[:count], reached, working)
        starts[sample + 1] = _keep_open(working, count, reached, anchor, left, starts[sample])

        reached[anchor] = weight = 0
        for account in range(len(reached)):
            absorbed.counts[account] += reached[account]
            weight += weights[account] & -signed(reached[account])
        absorbed.weights[sample] = weight
        reached[:] = 0


@inline
def _sweep(sources: Int32s, targets: Int32s, reached: Bytes, kept: _Arcs) -> int:
    """Follow every arc from a reached account once, and keep those that may yet matter."""
    count = 0
    for arc in range(len(sources)):
        source, target = sources[arc], targets[arc]
        is_reached = reached[np.uint32(source)] | reached[np.uint32(target)]
        reached[np.uint32(target)] = is_reached
        kept.sources[np.uint64(count)], kept.targets[np.uint64(count)] = source, target
        count += 1 - signed(is_reached)
    return count


@inline
def _keep_open(arcs: _Arcs, count: int, reached: Bytes, anchor: int, left: _Arcs, end: int) -> int:
    """Append the arcs into accounts that are not reached, the anchor's first."""
    left.sources[end] = left.targets[end] = anchor
    end += 1
    for from_anchor in (1, 0):
        for arc in range(count):
            source, target = arcs.sources[arc], arcs.targets[arc]
            left.sources[np.uint64(end)] = anchor if from_anchor else source
            left.targets[np.uint64(end)] = target
            end += (reached[np.uint32(source)] == from_anchor) & (reached[np.uint32(target)] == 0)
    return end
