"""Who has retweeted, or read, in each cascade of a batch, and from which step on.

A mark counts the steps from an account's first to the cascade's last, so 0 means never, and the
larger of two marks is the earlier.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.live_arcs import Shard
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Int64s, frozen
from reachcurve.runtime.jit import kernel, signed

Marks = NDArray[np.unsignedinteger[Any]]  # shaped (cascades, accounts)

_SPARSE_SHARE = 1 / 8  # a listed mark takes five times the room


class PackedMarks(NamedTuple):
    """As they travel. Where few accounts are marked, only those are listed."""

    shape: tuple[int, int]
    cells: Int64s | None
    values: Marks


def no_marks(cascades: int, accounts: int, steps: int) -> Marks:
    return np.zeros((cascades, accounts), np.uint16 if steps < 1 << 16 else np.uint32)


def pack(marks: Marks) -> PackedMarks:
    shape, marked = (marks.shape[0], marks.shape[1]), marks != 0
    if np.count_nonzero(marked) > _SPARSE_SHARE * marks.size:
        return PackedMarks(shape, None, marks)
    cells = np.flatnonzero(marked)
    return PackedMarks(shape, cells, marks.ravel()[cells])


def unpack(packed: PackedMarks) -> Marks:
    """A writable copy."""
    if packed.cells is None:
        return packed.values.copy()
    marks = np.zeros(packed.shape, packed.values.dtype)
    marks.ravel()[packed.cells] = packed.values
    return marks


@kernel
def mark_followers(shard: Shard, retweeters: Marks, readers: Marks) -> None:
    base = shard.offsets[0]
    for cascade in range(len(readers)):
        for row in range(len(shard.offsets) - 1):
            mark = retweeters[cascade, np.uint64(shard.first_account + row)]
            if mark:
                for arc in range(shard.offsets[row] - base, shard.offsets[row + 1] - base):
                    follower = np.uint32(shard.followers[np.uint64(arc)])
                    readers[cascade, follower] = max(readers[cascade, follower], mark)


def weigh_readers(readers: Marks, starts: Starts, weights: Int64s) -> Int64s:
    """The weight that has read after each step. Those in `starts` are marked on the way."""
    gained: Int64s = np.zeros(starts.accounts.shape, np.int64)
    steps = gained.shape[-1]
    _weigh(readers, frozen(starts.accounts.reshape(-1, steps)), weights, gained.reshape(-1, steps))
    return np.cumsum(gained, axis=2, out=gained)


@kernel
def _weigh(readers: Marks, accounts: NDArray[np.int32], weights: Int64s, gained: Int64s) -> None:
    steps = accounts.shape[1]
    for cascade in range(len(readers)):
        for step in range(steps):
            account = accounts[cascade, step]
            if account != NOBODY and readers[cascade, account] < steps - step:
                readers[cascade, account] = steps - step
        for account in range(len(weights)):
            mark = readers[cascade, np.uint64(account)]
            if mark:
                gained[cascade, steps - signed(mark)] += weights[np.uint64(account)]
