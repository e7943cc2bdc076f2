"""What the picks so far have reached in one batch of samples."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, ClassVar

import numpy as np

from reachcurve.arrays import Int32s, Int64s
from reachcurve.backends.interface import Picks
from reachcurve.selection.sprint import Sprinter

_NOBODY = np.empty(0, np.int32)


class Coverage(ABC):
    """Answers add into the caller's arrays: `gains` is shaped (2, accounts), as in `Gains`.

    Not thread-safe: a batch belongs to one thread at a time.
    """

    bounds_cost: int
    # Where gains can be cheap: its kind's `sprint`, and what that needs of this batch.
    sprinter: ClassVar[Sprinter | None] = None
    record: Any
    queue_length = 0

    def __init__(self) -> None:
        self._picks: Picks = ()

    def twin(self) -> "Coverage":
        """The same samples with no picks, for another thread."""
        other = copy(self)
        other._picks = ()
        other._allocate()
        other._reset()
        return other

    def cover(self, picks: Picks) -> None:
        if len(fresh := self._catch_up(picks)):
            self._cover(fresh)

    def note_covered(self, picks: Picks) -> None:
        """A sprint has covered these."""
        self._picks = picks

    def add_bounds(self, picks: Picks, bounds: Int64s) -> None:
        self.cover(picks)
        self._add_bounds(bounds)

    def add_gains(self, picks: Picks, accounts: Int32s, gains: Int64s) -> int:
        """Returns the steps of work taken."""
        return self._visit(self._catch_up(picks), accounts.copy(), False, gains)

    def add_gains_in_turn(self, accounts: Int32s, gains: Int64s) -> int:
        self._catch_up(())
        self._picks = tuple(accounts.tolist())
        return self._visit(_NOBODY, accounts.copy(), True, gains)

    def _catch_up(self, picks: Picks) -> Int32s:
        """The picks that are still to be covered."""
        if picks is self._picks:
            return _NOBODY
        known = len(self._picks)
        if picks[:known] != self._picks:
            self._reset()
            known = 0
        self._picks = picks
        return np.array(picks[known:], np.int32)

    def _cover(self, accounts: Int32s) -> None:
        self._visit(accounts.copy(), _NOBODY, False, np.empty((2, 0), np.int64))

    @abstractmethod
    def _allocate(self) -> None:
        """Make the arrays that picks change."""

    @abstractmethod
    def _reset(self) -> None:
        """Go back to what your existing followers reach."""

    @abstractmethod
    def _visit(self, picked: Int32s, asked: Int32s, in_turn: bool, gains: Int64s) -> int:
        """Cover what `picked` reach, then measure `asked`; `in_turn`, covering each as it goes.

        Both come writable, as in a sprint, or Numba would compile the kernel twice.
        """

    @abstractmethod
    def _add_bounds(self, bounds: Int64s) -> None: ...
