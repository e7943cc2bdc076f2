"""Contracts all that a fixed first seed reaches into that seed, before a sample is condensed.

Once the first seed is picked, only the total weight of its reach matters. Where that is a giant
cascade, most live arcs lie inside it. A few sequential sweeps over the arc list drop them, at a
fraction of the cost of finding strongly connected components among them.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.live_arcs import LiveArcs
from reachcurve.runtime.arrays import Bytes, Int32s, Int64s, UInt16s, frozen, thawed
from reachcurve.runtime.intrinsics import prefetch_ahead
from reachcurve.runtime.jit import inline, kernel, signed

_FEWEST_SWEEPS, _WORTH_ANOTHER = 3, 16  # go on while a sweep drops one arc in this many
_REACHED, _NEXT = 1, 2  # an account's marks; the next are those that another sweep would reach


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
    marks = np.zeros(len(weights), np.uint8)
    _contract(
        live.starts, thawed(live.sources), thawed(live.targets), weights, marks, starts, contraction
    )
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
    marks: Bytes,
    starts: Int64s,
    contraction: Contraction,
) -> None:
    """Each arc that it writes takes the place of one that it has dropped."""
    first_seed = contraction.first_seed
    for sample in range(len(starts) - 1):
        marks[first_seed] = _REACHED
        first = starts[sample]
        end = _sweep(sources, targets, old_starts[sample], old_starts[sample + 1], marks, first)
        before, sweeps = end, 1
        while sweeps < _FEWEST_SWEEPS or (before - end) * _WORTH_ANOTHER > end - first:
            before, sweeps = end, sweeps + 1
            end = _sweep(sources, targets, first, end, marks, first)
        end, next_count = _drop_reached(sources, targets, first, end, marks)

        marks[first_seed] = weight = count = 0
        for account in range(len(marks)):
            is_reached = signed(marks[account] & _REACHED)
            contraction.counts[account] += is_reached
            weight += weights[account] & -is_reached
            count += is_reached
        if count:
            sources[end] = targets[end] = first_seed
            end += 1
        for account in range(len(marks) if next_count else 0):
            if marks[account] == _NEXT:
                sources[end], targets[end] = first_seed, account
                end += 1
        contraction.weights[sample], starts[sample + 1] = weight, end
        marks[:] = 0


@inline
def _sweep(sources: Int32s, targets: Int32s, first: int, end: int, marks: Bytes, kept: int) -> int:
    """Follow every arc from a reached account once, and move the rest to `kept` and on."""
    for arc in range(first, end):
        prefetch_ahead(marks, targets, arc, end)
        source, target = sources[np.uint64(arc)], targets[np.uint64(arc)]
        is_reached = marks[np.uint32(source)] | marks[np.uint32(target)]
        marks[np.uint32(target)] = is_reached
        sources[np.uint64(kept)], targets[np.uint64(kept)] = source, target
        kept += 1 - signed(is_reached)
    return kept


@inline
def _drop_reached(
    sources: Int32s, targets: Int32s, first: int, end: int, marks: Bytes
) -> tuple[int, int]:
    """Keep the arcs that touch no reached account. Returns their end, and how many led out."""
    kept, leading_out = first, 0
    for arc in range(first, end):
        prefetch_ahead(marks, targets, arc, end)
        source, target = sources[np.uint64(arc)], targets[np.uint64(arc)]
        leaves, enters = marks[np.uint32(source)] == _REACHED, marks[np.uint32(target)] == _REACHED
        if leaves and not enters:
            marks[np.uint32(target)] = _NEXT
            leading_out += 1
        sources[np.uint64(kept)], targets[np.uint64(kept)] = source, target
        kept += not (leaves | enters)
    return kept, leading_out
