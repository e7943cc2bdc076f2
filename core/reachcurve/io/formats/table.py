"""A table in any format: its names, a sample to judge it by, and one pass over its rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from reachcurve.io.formats.context import shown
from reachcurve.io.formats.headers import find_name
from reachcurve.runtime.errors import FormatError

SAMPLE_ROWS = 1000


class Slice(NamedTuple):
    """Some rows of the columns that were asked for, and the number that messages call each by."""

    cells: dict[str, pl.Series]
    numbers: Sequence[int]
    unit: str = "line"

    def where(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]:,}"

    def take(self, rows: pl.Series) -> "Slice":
        numbers = self.numbers
        if isinstance(numbers, range):
            taken = rows.cast(pl.Int64) + numbers.start
        else:
            taken = pl.Series(numbers, dtype=pl.Int64).gather(rows)
        cells = {role: column.gather(rows) for role, column in self.cells.items()}
        return Slice(cells, taken.to_list(), self.unit)


class Table(NamedTuple):
    names: Sequence[str] | None
    width: int
    sample: Sequence[Sequence[str]]  # the first rows, as text
    # Takes column numbers under any keys, those of accounts first. Cells keep the type that their
    # format gives them; from text they are String, or UInt64 where that spells the same.
    read: Callable[[Mapping[str, int]], Iterator[Slice]]

    def name(self, column: int) -> str:
        """What an option calls the column."""
        return (self.names[column] if self.names else "") or str(column + 1)

    def listed(self) -> str:
        if not self.names:
            return f"1 to {self.width}, without names"
        return ", ".join(map(shown, self.names[:20]))

    def find(self, wanted: str, option: str) -> int:
        """The column of this name or number. `option` is what gave it."""
        found = find_name(self.names or (), wanted)
        if len(found) == 1:
            return found[0]
        if not found and re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        raise FormatError(
            f"{'Several columns are' if found else 'No column is'} called {shown(wanted)}. Set "
            f"`{option}` to a name or a number from 1; the columns are {self.listed()}.",
            option,
        )
