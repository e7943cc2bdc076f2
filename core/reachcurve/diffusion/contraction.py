"""Contracts all that a fixed first seed reaches into that seed, before a sample is condensed.

Once the first seed is picked, only the total weight of its reach matters. Where that is a giant
cascade, most live arcs lie inside it. A few sequential sweeps over the arc list drop them, at a
fraction of the cost of finding strongly connected components among them.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.live_arcs import LiveArcs
from reachcurve.runtime.arrays import Int32s, Int64s, UInt16s, frozen, thawed
from reachcurve.runtime.jit import inline, kernel

_FEWEST_SWEEPS, _WORTH_ANOTHER = 3, 16  # go on while a sweep drops one arc in this many


class Contraction(NamedTuple):
    first_seed: int
    weights: Int64s  # by sample
    counts: UInt16s  # by account: in how many samples. `samples_per_batch` keeps it in range


NO_CONTRACTION = Contraction(-1, frozen(np.empty(0, np.int64)), frozen(np.empty(0, np.uint16)))


def contract(live: LiveArcs, first_seed: int, weights: Int64s) -> tuple[LiveArcs, Contraction]:
    """Overwrites `live` with the arcs that are left, still grouped by source.

    The sweeps may stop early. Accounts next to the contracted part then get an arc from the first
    seed, so it reaches the same accounts as before. A self-loop keeps the seed in the sample.
    """
    starts = np.zeros_like(live.starts)
    contraction = Contraction(
        first_seed, np.zeros(len(starts) - 1, np.int64), np.zeros(len(weights), np.uint16)
    )
    # A bit for each account, so that the marks stay in the cache.
    reached, bordering = np.zeros((2, -(-len(weights) // 64)), np.int64)
    arcs = live.starts, thawed(live.sources), thawed(live.targets)
    _contract(*arcs, weights, reached, bordering, starts, contraction)
    left = slice(starts[-1])
    return (
        LiveArcs(live.first_sample, frozen(starts), live.sources[left], live.targets[left]),
        Contraction(first_seed, frozen(contraction.weights), frozen(contraction.counts)),
    )


@kernel
def _contract(
    old_starts: Int64s,
    sources: Int32s,
    targets: Int32s,
    weights: Int64s,
    reached: Int64s,
    bordering: Int64s,
    starts: Int64s,
    contraction: Contraction,
) -> None:
    """Each arc that it writes takes the place of one that it has dropped."""
    first_seed = contraction.first_seed
    for sample in range(len(starts) - 1):
        _mark(reached, first_seed, 1)
        first, end, sweeps = old_starts[sample], old_starts[sample + 1], 0
        while True:
            before, sweeps = end - first, sweeps + 1
            first, end = (
                starts[sample],
                _sweep(sources, targets, first, end, reached, starts[sample]),
            )
            if sweeps >= _FEWEST_SWEEPS and (before - end + first) * _WORTH_ANOTHER <= end - first:
                break
        end = _drop_reached(sources, targets, first, end, reached, bordering)

        reached[first_seed >> 6] ^= 1 << (first_seed & 63)
        weight = any_reached = 0
        for word in range(len(reached)):
            bits, account = reached[word], 64 * word
            for bit in range(min(64, len(weights) - account) if bits else 0):
                contraction.counts[np.uint64(account + bit)] += bits >> bit & 1
                weight += weights[np.uint64(account + bit)] & -(bits >> bit & 1)
            any_reached, reached[word] = any_reached | bits, 0
        if any_reached:
            sources[end] = targets[end] = first_seed
            end += 1
        for word in range(len(bordering)):
            for bit in range(64 if bordering[word] else 0):
                if bordering[word] >> bit & 1:
                    sources[end], targets[end] = first_seed, 64 * word + bit
                    end += 1
            bordering[word] = 0
        contraction.weights[sample], starts[sample + 1] = weight, end


@inline
def _is_marked(marks: Int64s, account: int) -> int:
    bit: int = marks[np.uint32(account) >> np.uint32(6)] >> (account & 63) & 1
    return bit


@inline
def _mark(marks: Int64s, account: int, bit: int) -> None:
    marks[np.uint32(account) >> np.uint32(6)] |= bit << (account & 63)


@inline
def _sweep(
    sources: Int32s, targets: Int32s, first: int, end: int, reached: Int64s, kept: int
) -> int:
    """Follow every arc from a reached account once, and move the rest to `kept` and on."""
    for arc in range(first, end):
        source, target = sources[np.uint64(arc)], targets[np.uint64(arc)]
        _mark(reached, target, _is_marked(reached, source))
        sources[np.uint64(kept)], targets[np.uint64(kept)] = source, target
        kept += 1 - _is_marked(reached, target)
    return kept


@inline
def _drop_reached(
    sources: Int32s, targets: Int32s, first: int, end: int, reached: Int64s, bordering: Int64s
) -> int:
    """Keep the arcs that touch no reached account, and return their end.

    The `bordering` accounts are those that another sweep would reach.
    """
    kept = first
    for arc in range(first, end):
        source, target = sources[np.uint64(arc)], targets[np.uint64(arc)]
        leaves, enters = _is_marked(reached, source), _is_marked(reached, target)
        if leaves > enters:
            _mark(bordering, target, 1)
        sources[np.uint64(kept)], targets[np.uint64(kept)] = source, target
        kept += 1 - (leaves | enters)
    return kept
