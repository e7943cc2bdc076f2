"""What the picks so far have reached in one batch of samples."""

from abc import ABC, abstractmethod

import numpy as np

from reachcurve.arrays import Int32s, Int64s, account_array
from reachcurve.backends.interface import Picks

_UNMEASURED = np.empty((2, 0), np.int64)


class Coverage(ABC):
    """Answers add into the caller's arrays: `gains` is shaped (2, accounts), as in `Gains`.

    Not thread-safe: a batch belongs to one thread at a time.
    """

    bounds_cost: int

    def __init__(self) -> None:
        self._picks: Picks = ()

    def add_bounds(self, picks: Picks, bounds: Int64s) -> None:
        self._catch_up(picks)
        self._add_bounds(bounds)

    def add_gains(self, picks: Picks, accounts: Int32s, gains: Int64s) -> int:
        """Returns the steps of work taken."""
        self._catch_up(picks)
        return self._visit(accounts, gains, measure=True, cover=False)

    def add_gains_in_turn(self, accounts: Int32s, gains: Int64s) -> int:
        self._catch_up(())
        self._picks = tuple(accounts.tolist())
        return self._visit(accounts, gains, measure=True, cover=True)

    def _catch_up(self, picks: Picks) -> None:
        if picks is self._picks:
            return
        known = len(self._picks)
        if picks[:known] != self._picks:
            self._reset()
            known = 0
        if len(picks) > known:
            self._cover(account_array(picks[known:]))
        self._picks = picks

    def _cover(self, accounts: Int32s) -> None:
        self._visit(accounts, _UNMEASURED, measure=False, cover=True)

    @abstractmethod
    def _reset(self) -> None:
        """Go back to what your existing followers reach."""

    @abstractmethod
    def _visit(self, accounts: Int32s, gains: Int64s, measure: bool, cover: bool) -> int:
        """For each account in turn, measure its gain, then cover what it reaches."""

    @abstractmethod
    def _add_bounds(self, bounds: Int64s) -> None: ...
