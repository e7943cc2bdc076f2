"""Turns groups of accounts (components, reverse sets) into the groups of each account."""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Int32s, frozen
from reachcurve.jit import kernel
from reachcurve.spill import Spill


class Membership(NamedTuple):
    """Account v is in `groups[offsets[v]:offsets[v + 1]]`, in rising order.

    A batch is cut long before it holds 2³¹ entries, so these offsets alone are 32-bit.
    """

    offsets: Int32s
    groups: Int32s

    def kept(self, spill: Spill) -> "Membership":
        return Membership(spill.keep(self.offsets), spill.keep(self.groups))


def index_by_account(member_offsets: Int32s, members: Int32s, accounts: int) -> Membership:
    """Group g holds `members[member_offsets[g]:member_offsets[g + 1]]`."""
    offsets = np.zeros(accounts + 2, np.int32)
    groups = np.empty(member_offsets[-1], np.int32)
    _transpose(frozen(member_offsets), frozen(members), offsets, groups)
    return Membership(frozen(offsets[:-1]), frozen(groups))


@kernel
def _transpose(member_offsets: Int32s, members: Int32s, offsets: Int32s, groups: Int32s) -> None:
    for at in range(len(groups)):
        offsets[np.uint32(members[at] + 2)] += 1
    for account in range(2, len(offsets)):
        offsets[account] += offsets[account - 1]
    group = 0
    for at in range(len(groups)):
        group += at >= member_offsets[np.uint32(group + 1)]  # no group is empty
        slot = np.uint32(members[at] + 1)
        groups[np.uint32(offsets[slot])] = group
        offsets[slot] += 1
