"""Turns the accounts in each group (a component, a reverse set) into the groups of each account."""

from typing import NamedTuple

import numpy as np

from reachcurve.runtime.arrays import Bytes, Int32s, Int64s, UInt64s, frozen
from reachcurve.runtime.intrinsics import prefetch
from reachcurve.runtime.jit import kernel, signed
from reachcurve.runtime.spill import Spill

_CACHED_BITS = 17  # a table of keys with up to this many bits stays in a core's own cache
_PARTITION_BITS = 7
_SUMS_AT_ONCE = 2048
_AHEAD = 16  # values, by which their places are fetched before they are written


class Membership(NamedTuple):
    """Account v is in `groups[offsets[v]:offsets[v + 1]]`, in the order in which it was added.

    A batch is cut long before it holds 2³¹ entries, so these offsets alone are 32-bit.
    """

    offsets: Int32s
    groups: Int32s

    def inverted(self, groups: int) -> "Membership":
        """The accounts of each of this many groups."""
        accounts = np.arange(len(self.offsets) - 1, dtype=np.int32)
        return group_by(self.groups, np.repeat(accounts, np.diff(self.offsets)), groups)

    def add_sums(self, values: Int64s | Bytes, totals: Int64s) -> None:
        """Add to each account's total the values of its groups."""
        _add_sums(self, values, np.zeros(_SUMS_AT_ONCE + 1, np.uint64), totals)

    def kept(self, spill: Spill) -> "Membership":
        return Membership(spill.keep(self.offsets), spill.keep(self.groups))


def group_by(keys: Int32s, values: Int32s, count: int) -> Membership:
    """A stable counting sort of `values` by their `keys`, which are below `count`.

    With many keys, each of its steps would be a cache miss. So a radix partition first brings
    together the pairs whose keys are near each other.
    """
    if int(count).bit_length() > _CACHED_BITS:
        shift = int(count).bit_length() - _PARTITION_BITS
        pairs, starts = np.empty((2, len(keys)), np.int32), np.zeros((count >> shift) + 2, np.int64)
        _partition(frozen(keys), frozen(values), shift, starts, pairs[0], pairs[1])
        keys, values = pairs
    offsets, grouped = np.zeros(count + 2, np.int32), np.empty(len(keys), np.int32)
    _sort(frozen(keys), frozen(values), offsets, grouped)
    return Membership(frozen(offsets[:-1]), frozen(grouped))


@kernel
def _partition(
    keys: Int32s, values: Int32s, shift: int, starts: Int64s, new_keys: Int32s, new_values: Int32s
) -> None:
    for at in range(len(keys)):
        starts[np.uint64((keys[at] >> shift) + 1)] += 1
    for part in range(1, len(starts)):
        starts[part] += starts[part - 1]
    for at in range(len(keys)):
        slot = np.uint64(keys[at] >> shift)
        place = np.uint64(starts[slot])
        new_keys[place], new_values[place] = keys[at], values[at]
        starts[slot] += 1


@kernel
def _sort(keys: Int32s, values: Int32s, offsets: Int32s, grouped: Int32s) -> None:
    for at in range(len(keys)):
        offsets[np.uint32(keys[at] + 2)] += 1
    for key in range(2, len(offsets)):
        offsets[key] += offsets[key - 1]
    for at in range(len(keys)):
        prefetch(grouped, offsets[np.uint32(keys[np.uint64(min(at + _AHEAD, len(keys) - 1))] + 1)])
        slot = np.uint32(keys[at] + 1)
        grouped[np.uint32(offsets[slot])] = values[at]
        offsets[slot] += 1


@kernel
def _add_sums(index: Membership, values: Int64s | Bytes, running: UInt64s, totals: Int64s) -> None:
    """As differences of a running sum, which may wrap around.

    The end of a loop over each account's few groups would mostly be mispredicted.
    """
    offsets, groups = index
    total = before = np.uint64(0)
    first = end = 0  # of the entries whose sums are in `running`
    for account in range(len(totals)):
        while end < offsets[account + 1]:
            first, end = end, min(end + _SUMS_AT_ONCE, len(groups))
            for at in range(first, end):
                total += np.uint64(values[np.uint32(groups[np.uint64(at)])])
                running[np.uint64(at - first + 1)] = total
        after = running[np.uint64(offsets[account + 1] - first)]
        totals[account] += signed(after - before)
        before = after
