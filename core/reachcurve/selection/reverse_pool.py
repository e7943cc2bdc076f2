"""Greedy's pool of reverse sets: a gain is the number of uncovered sets that an account is in."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from reachcurve.arrays import Bytes, Int32s, Int64s
from reachcurve.audience import Audience
from reachcurve.backends.threads import Threads, split
from reachcurve.jit import inline, kernel
from reachcurve.progress import Progress
from reachcurve.sampling.membership import group_by
from reachcurve.sampling.reverse_sets import ReverseSets, Walker, reaches_root
from reachcurve.selection.coverage import Coverage
from reachcurve.selection.sprint import Batches, Course, Position, sprint
from reachcurve.selection.threaded_pool import ThreadedPool
from reachcurve.spill import Spill

Kept = TypeVar("Kept")
_BATCH_MEMBERS, _LEAST_MEMBERS = 1 << 22, 1 << 17
_NO_QUEUE = np.empty(0, np.int32)


def walk_round(
    walker: Walker,
    stream: np.uint64,
    round_: range,
    set_size: float,
    keep: Callable[[ReverseSets], Kept],
    threads: Threads,
    progress: Progress,
) -> Iterator[Kept]:
    """Draw a round of sets in batches on all threads, and pass each batch through `keep`."""
    most = max(_BATCH_MEMBERS, len(walker.audience.weights))

    def draw(part: range) -> list[Kept]:
        # Sets can be far larger than the pilot saw, so a part may need more than one batch.
        kept, limit = [], 8 * most
        while len(part):
            sets = walker.walk(stream, round_, part, set_size, limit)
            if len(sets.roots):
                kept.append(keep(sets))
                part = part[len(sets.roots) :]
            else:  # not even one set of lanes fits
                kept += [keep(walker.walk(stream, round_, part[:1], set_size))]
                part = part[1:]
        return kept

    sharing = min(threads.count, int(len(round_) * set_size / _LEAST_MEMBERS) + 1)
    for kept in threads.map(draw, split(round_, most / set_size, sharing), progress):
        yield from kept


class ReversePool(ThreadedPool):
    def __init__(
        self, walker: Walker, stream: np.uint64, set_size: float, threads: Threads, spill: Spill
    ) -> None:
        super().__init__(len(walker.audience.weights), threads)
        self._walker, self._stream, self._spill = walker, stream, spill
        self._set_size = set_size

    def grow(self, samples: range, progress: Progress) -> None:
        def index(sets: ReverseSets) -> Coverage:
            return SetCoverage(sets, self._walker.audience, self._stream, self._spill)

        for coverage in walk_round(
            self._walker, self._stream, samples, self._set_size, index, self.threads, progress
        ):
            self.add(coverage)


class _Index(NamedTuple):
    first_set: int
    roots: Int32s
    offsets: Int32s
    sets: Int32s


class _Record(NamedTuple):
    by_account: _Index
    is_open: Bytes
    audience: Audience
    stream: np.uint64


@kernel
def _sprint(batches: Batches, course: Course, start: Position) -> Position:
    return sprint(_visit, batches, course, start)


class SetCoverage(Coverage):
    sprinter = _sprint

    def __init__(
        self, sets: ReverseSets, audience: Audience, stream: np.uint64, spill: Spill
    ) -> None:
        super().__init__()
        membership = group_by(sets.members, sets.sets, len(audience.weights))
        self._index = _Index(sets.first_set, spill.keep(sets.roots), *membership.kept(spill))
        self._audience, self._stream, self._spill = audience, stream, spill
        self._initially_open = spill.keep((sets.met >= 0).view(np.uint8))
        self.bounds_cost = len(sets.members) + 8 * len(audience.weights)
        self._allocate()
        self._reset()

    def _allocate(self) -> None:
        self._open: Bytes = self._spill.empty(len(self._initially_open), np.uint8)
        self.record = _Record(self._index, self._open, self._audience, self._stream)

    def _reset(self) -> None:
        self._open[:] = self._initially_open

    def _visit(self, picked: Int32s, asked: Int32s, in_turn: bool, gains: Int64s) -> int:
        return _visit(self.record, picked, asked, in_turn, _NO_QUEUE, gains)

    def _add_bounds(self, bounds: Int64s) -> None:
        if self._picks or len(self._audience.followers):
            _add_open_counts(self._index, self._open, bounds)
        else:
            bounds += np.diff(self._index.offsets)


@inline
def _open_count(index: _Index, is_open: Bytes, account: int) -> int:
    count = 0
    for at in range(index.offsets[account], index.offsets[account + 1]):
        count += is_open[np.uint32(index.sets[np.uint32(at)])]
    return count


@kernel
def _add_open_counts(index: _Index, is_open: Bytes, counts: Int64s) -> None:
    for account in range(len(counts)):
        counts[account] += _open_count(index, is_open, account)


@kernel
def _visit(
    record: _Record, picked: Int32s, asked: Int32s, in_turn: bool, queue: Int32s, gains: Int64s
) -> int:
    index, is_open, audience, stream = record
    work = 0
    for place in range(-len(picked), len(asked)):
        account = picked[place] if place < 0 else asked[place]
        sets = index.sets[index.offsets[account] : index.offsets[account + 1]]
        if place >= 0:
            work += len(sets) + 60
            gains[0, place] += _open_count(index, is_open, account)
            if audience.readers and audience.first_hop < 1:
                for at in sets:
                    gains[1, place] += is_open[at] and index.roots[at] == account
            if not in_turn:
                continue
        certain = audience.follow_back[account] * audience.first_hop >= 1
        for at in sets:
            if certain or reaches_root(
                audience, stream, index.first_set + at, account, index.roots[at]
            ):
                is_open[np.uint32(at)] = 0
    return work
