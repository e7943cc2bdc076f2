"""Sort any number of arcs in bounded memory, and count the repeats.

An arc is one uint64, `tail << 32 | head`, which NumPy sorts with SIMD and without the GIL. Sorted
runs are spooled; then each range of keys is gathered from all runs and sorted again, which is
faster than merging them key by key. Ranges are cut at sampled keys, not at accounts, so that even
an account with more followers than fit in memory is no special case.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reachcurve.io.build.spool import Spool
from reachcurve.runtime.arrays import Bools, Float32s, UInt32s, UInt64s, frozen
from reachcurve.runtime.threads import map_ahead

_FENCES_PER_RUN = 4096
_BEYOND_EVERY_KEY = np.uint64(2**64 - 1)
LARGEST_COUNT = 2**32 - 1
ALL_ONCE: UInt32s = frozen(np.empty(0, np.uint32))


class Arcs(NamedTuple):
    """Of an arc's repeats the largest probability stays, negated if any of them differed."""

    keys: UInt64s
    probabilities: Float32s  # one an arc, or empty
    counts: UInt32s = ALL_ONCE  # one an arc, or empty if each is 1; those of repeats add up


@dataclass(frozen=True)
class SortLimits:
    run_length: int  # arcs sorted at once
    workers: int
    spool_allowance: int  # bytes that a spool keeps in memory
    scratch: Path


@dataclass
class _Run:
    start: int
    end: int
    fences: UInt64s  # every stride-th key
    taken: int  # where the next range begins
    counts_start: int | None  # None if each count is 1


class ArcSorter:
    def __init__(self, limits: SortLimits) -> None:
        self._limits = limits
        self._stride = max(1, limits.run_length // _FENCES_PER_RUN)
        self._keys = Spool(np.uint64, limits.spool_allowance, limits.scratch)
        self._probabilities = Spool(np.float32, limits.spool_allowance // 2, limits.scratch)
        self._counts = Spool(np.uint32, limits.spool_allowance // 2, limits.scratch)
        self._runs: list[_Run] = []
        self._only_run: Arcs | None = None  # a small graph is never spooled

    def fill(self, pieces: Iterable[Arcs]) -> None:
        for run in map_ahead(_sorted_distinct, self._gather(pieces), self._limits.workers):
            if not self._runs and self._only_run is None:
                self._only_run = run
                continue
            if self._only_run is not None:
                self._spool(self._only_run)
                self._only_run = None
            self._spool(run)

    def drain(self) -> Generator[Arcs, None, None]:
        """The distinct arcs in order, in blocks that are not empty. Frees the disk at the end."""
        with closing(self):
            if self._only_run is not None:
                yield self._only_run
            elif self._runs:
                yield from map_ahead(_sorted_distinct, self._ranges(), self._limits.workers)

    def close(self) -> None:
        self._only_run = None
        self._keys.close()
        self._probabilities.close()
        self._counts.close()

    def _gather(self, pieces: Iterable[Arcs]) -> Iterator[list[Arcs]]:
        """Regroup the pieces so that each group but the last holds exactly one run."""
        group: list[Arcs] = []
        room = self._limits.run_length
        for keys, probabilities, counts in pieces:
            while len(keys):
                group.append(Arcs(keys[:room], probabilities[:room], counts[:room]))
                keys, probabilities, counts = keys[room:], probabilities[room:], counts[room:]
                room -= len(group[-1].keys)
                if room == 0:
                    yield group
                    group, room = [], self._limits.run_length
        if group:
            yield group

    def _spool(self, run: Arcs) -> None:
        start = self._keys.length
        self._keys.append(run.keys)
        self._probabilities.append(run.probabilities)
        counts_start = self._counts.length if len(run.counts) else None
        self._counts.append(run.counts)
        fences = run.keys[:: self._stride].copy()
        self._runs.append(_Run(start, self._keys.length, fences, start, counts_start))

    def _ranges(self) -> Iterator[list[Arcs]]:
        fences = np.sort(np.concatenate([run.fences for run in self._runs]))
        step = self._limits.run_length // self._stride
        bounds = fences[step::step] & ~np.uint64(1)  # even, so that an arc stays with its mirror
        for bound in [*np.unique(bounds), _BEYOND_EVERY_KEY]:
            pieces = [self._take_below(bound, run) for run in self._runs]
            if any(len(piece.keys) for piece in pieces):
                yield pieces

    def _take_below(self, bound: np.uint64, run: _Run) -> Arcs:
        start = run.taken
        next_fence = run.start + int(run.fences.searchsorted(bound)) * self._stride
        keys = self._keys.read(start, min(next_fence, run.end))
        keys = keys[: keys.searchsorted(bound)]
        run.taken += len(keys)
        probabilities, counts = np.empty(0, np.float32), ALL_ONCE
        if self._probabilities.length:
            probabilities = self._probabilities.read(start, run.taken)
        if run.counts_start is not None:
            shift = run.counts_start - run.start
            counts = self._counts.read(start + shift, run.taken + shift)
        return Arcs(keys, probabilities, counts)


def fold_mirrors(arcs: Arcs) -> Arcs:
    """Take the mirror bit off sorted keys `tail << 32 | head << 1 | mirror`, in place.

    An undirected row `a b` gives the arc a → b and, as its mirror, b → a. A file may list an edge
    from both its ends, so an arc's count is the larger of its own and its mirror's, not their sum.
    """
    keys, probabilities, counts = arcs
    keys.view(np.uint32)[0::2] >>= 1
    if (is_first := _first_of_equals(keys)).all():
        return arcs
    if len(counts):
        counts = np.maximum.reduceat(counts, np.flatnonzero(is_first))
    return Arcs(keys[is_first], _largest(probabilities, is_first), _unless_all_once(counts))


def _sorted_distinct(pieces: list[Arcs]) -> Arcs:
    keys = np.concatenate([piece.keys for piece in pieces])
    probabilities = np.concatenate([piece.probabilities for piece in pieces])
    # Most counts are 1, so only the others are carried through the sort.
    counted = [(piece, piece.counts != 1) for piece in pieces if len(piece.counts)]
    counted_keys = np.concatenate([keys[:0], *(piece.keys[other] for piece, other in counted)])
    given = np.concatenate([ALL_ONCE, *(piece.counts[other] for piece, other in counted)])
    del counted
    pieces.clear()  # frees them now, although the caller still holds the list
    if len(probabilities):
        probabilities = probabilities[keys.argsort()]
    keys.sort()

    if (is_first := _first_of_equals(keys)).all():
        if not len(given):
            return Arcs(keys, probabilities)
        counts = np.ones(len(keys), np.int64)
    else:
        counts = np.diff(np.flatnonzero(is_first), append=len(keys))
        keys, probabilities = keys[is_first], _largest(probabilities, is_first)
    order = counted_keys.argsort()
    np.add.at(counts, keys.searchsorted(counted_keys[order]), given[order].astype(np.int64) - 1)
    np.minimum(counts, LARGEST_COUNT, out=counts)
    return Arcs(keys, probabilities, _unless_all_once(counts.astype(np.uint32)))


def _first_of_equals(keys: UInt64s) -> Bools:
    is_first = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    return is_first


def _largest(probabilities: Float32s, is_first: Bools) -> Float32s:
    if not len(probabilities):
        return probabilities
    firsts = np.flatnonzero(is_first)
    largest = np.maximum.reduceat(np.abs(probabilities), firsts)
    agreed = np.minimum.reduceat(probabilities, firsts) == largest
    return np.where(agreed, largest, -largest)


def _unless_all_once(counts: UInt32s) -> UInt32s:
    return counts if (counts != 1).any() else ALL_ONCE
