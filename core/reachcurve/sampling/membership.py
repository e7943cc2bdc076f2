"""Turns the accounts in each group (a component, a reverse set) into the groups of each account."""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Int32s, frozen
from reachcurve.jit import kernel
from reachcurve.spill import Spill


class Membership(NamedTuple):
    """Account v is in `groups[offsets[v]:offsets[v + 1]]`, in the order in which it was added.

    A batch is cut long before it holds 2³¹ entries, so these offsets alone are 32-bit.
    """

    offsets: Int32s
    groups: Int32s

    def kept(self, spill: Spill) -> "Membership":
        return Membership(spill.keep(self.offsets), spill.keep(self.groups))


def index_by_account(members: Int32s, groups: Int32s, accounts: int) -> Membership:
    """Account `members[i]` is in group `groups[i]`."""
    offsets, by_account = np.zeros(accounts + 2, np.int32), np.empty(len(members), np.int32)
    _transpose(frozen(members), frozen(groups), offsets, by_account)
    return Membership(frozen(offsets[:-1]), frozen(by_account))


@kernel
def _transpose(members: Int32s, groups: Int32s, offsets: Int32s, by_account: Int32s) -> None:
    for at in range(len(members)):
        offsets[np.uint32(members[at] + 2)] += 1
    for account in range(2, len(offsets)):
        offsets[account] += offsets[account - 1]
    for at in range(len(members)):
        slot = np.uint32(members[at] + 1)
        by_account[np.uint32(offsets[slot])] = groups[at]
        offsets[slot] += 1
