"""Write an array of counts that stays empty for as long as every count is 1."""

from collections.abc import Callable

import numpy as np

from reachcurve.runtime.arrays import UInt32s

_ONES_AT_ONCE = 1 << 20


class CountWriter:
    def __init__(self, append: Callable[[UInt32s], None]) -> None:
        self.has_counts = False
        self._append = append
        self._owed = 0  # ones that are written only if another count comes

    def append(self, counts: UInt32s | None, length: int) -> None:
        """`counts` has `length` values, or is None or empty for as many ones."""
        given = counts if counts is not None and (counts != 1).any() else None
        self._owed += length if given is None else 0
        self.has_counts |= given is not None
        while self.has_counts and self._owed:
            ones = min(self._owed, _ONES_AT_ONCE)
            self._append(np.ones(ones, np.uint32))
            self._owed -= ones
        if given is not None:
            self._append(given)
