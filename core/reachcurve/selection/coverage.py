"""What the picks so far have reached in one batch of samples."""

from abc import ABC, abstractmethod

import numpy as np

from reachcurve.arrays import Int32s, Int64s, account_array
from reachcurve.backends.interface import Picks

_NOBODY = account_array([])


class Coverage(ABC):
    """Answers add into the caller's arrays: `gains` is shaped (2, accounts), as in `Gains`.

    Not thread-safe: a batch belongs to one thread at a time.
    """

    bounds_cost: int

    def __init__(self) -> None:
        self._picks: Picks = ()

    def add_bounds(self, picks: Picks, bounds: Int64s) -> None:
        self._cover(self._catch_up(picks))
        self._add_bounds(bounds)

    def add_gains(self, picks: Picks, accounts: Int32s, gains: Int64s) -> int:
        """Returns the steps of work taken."""
        return self._visit(self._catch_up(picks), accounts, False, gains)

    def add_gains_in_turn(self, accounts: Int32s, gains: Int64s) -> int:
        self._catch_up(())
        self._picks = tuple(accounts.tolist())
        return self._visit(_NOBODY, accounts, True, gains)

    def _catch_up(self, picks: Picks) -> Int32s:
        """The picks that are still to be covered."""
        if picks is self._picks:
            return _NOBODY
        known = len(self._picks)
        if picks[:known] != self._picks:
            self._reset()
            known = 0
        self._picks = picks
        return account_array(picks[known:])

    def _cover(self, accounts: Int32s) -> None:
        self._visit(accounts, _NOBODY, False, np.empty((2, 0), np.int64))

    @abstractmethod
    def _reset(self) -> None:
        """Go back to what your existing followers reach."""

    @abstractmethod
    def _visit(self, picked: Int32s, asked: Int32s, in_turn: bool, gains: Int64s) -> int:
        """Cover what `picked` reach, then measure `asked`; `in_turn`, covering each as it goes."""

    @abstractmethod
    def _add_bounds(self, bounds: Int64s) -> None: ...
