"""The account table: names and numbers that are stored with a graph, for some of its accounts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reachcurve.runtime.arrays import Bytes, Floats, Int32s, Int64s
from reachcurve.schema.graphs import AccountColumn

Cell = str | int | float


@dataclass(frozen=True, eq=False)
class AccountTable:
    """Row i is about `accounts[i]`, which rise. The columns of each kind lie end to end."""

    columns: Sequence[AccountColumn]
    accounts: Int32s
    numbers: Floats  # NaN for an empty cell
    offsets: Int64s
    text: Bytes

    def names(self, kind: str) -> list[str]:
        return [column.name for column in self.columns if column.kind == kind]

    def attribute(self, name: str, account_count: int) -> Floats:
        """A numeric column over all of the graph's accounts; NaN where it gives no number."""
        start = self.names("number").index(name) * len(self.accounts)
        values = np.full(account_count, np.nan)
        values[self.accounts] = self.numbers[start : start + len(self.accounts)]
        return values

    def row(self, account: int) -> dict[str, Cell]:
        """The account's cells that are not empty, by column."""
        row = int(self.accounts.searchsorted(account))
        if row == len(self.accounts) or self.accounts[row] != account:
            return {}
        cells: dict[str, Cell] = {}
        positions = {"text": row, "number": row}
        for column in self.columns:
            position = positions[column.kind]
            positions[column.kind] += len(self.accounts)
            if column.kind == "text":
                start, end = self.offsets[position : position + 2]
                if start < end:
                    cells[column.name] = str(self.text.data[start:end], "utf-8")
            elif not np.isnan(number := float(self.numbers[position])):
                cells[column.name] = int(number) if number.is_integer() else number
        return cells
