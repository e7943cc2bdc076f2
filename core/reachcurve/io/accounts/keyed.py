"""Open a table about a graph's accounts, and find the column that names them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import polars as pl

from reachcurve.graph.graph import Graph, IdTable
from reachcurve.graph.spelling import find_spelled, quoted
from reachcurve.io.formats.context import shown
from reachcurve.io.formats.headers import NOT_ACCOUNTS, role_of, speaks_of_accounts, squashed
from reachcurve.io.formats.kinds import Kind, cells_of, kind_of, numbers_rows
from reachcurve.io.formats.labels import to_labels
from reachcurve.io.formats.table import Slice
from reachcurve.io.formats.table_reader import TableReader, read_table
from reachcurve.runtime.arrays import Int32s


class Lookup(NamedTuple):
    """A graph's ids, which are known before the rest of it is built."""

    ids: IdTable
    merged: bool  # whether it was imported with `merge_ids`

    @classmethod
    def of(cls, graph: Graph) -> "Lookup":
        return cls(graph.ids, graph.info.report.merged_ids)

    def find(self, labels: Sequence[str]) -> Int32s:
        return find_spelled(self.ids, labels, self.merged)

    def count_known(self, cells: Sequence[str]) -> int:
        return int((self.find(list(set(cells))) >= 0).sum())


class Outsiders:
    """The rows of a table that name accounts which the graph lacks."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[str] = []

    def add(self, labels: pl.Series, accounts: Int32s) -> None:
        outside = labels.filter(pl.Series(accounts < 0))
        self.count += len(outside)
        self.first = [*self.first, *outside.head(100)][:100]

    def __str__(self) -> str:
        what = "account that is" if self.count == 1 else "accounts that are"
        return f"{self.count:,} {what} not in the graph, such as {quoted(self.first[:3])}"


@contextmanager
def read_keyed(source: Any, lookup: Lookup, **options: Any) -> Iterator[TableReader]:
    """As `read_table`, with the graph's accounts as evidence."""
    with read_table(source, count_known=lookup.count_known, **options) as reader:
        yield reader


def key_column(reader: TableReader, lookup: Lookup) -> int:
    """The column that has the graph's accounts; of several, the one named so, or the first."""
    table = reader.table
    columns = [cells_of(table.sample, column) for column in range(table.width)]
    known = [lookup.count_known(cells) for cells in columns]

    def merit(column: int) -> tuple[int, ...]:
        if not table.names:
            return known[column] > 0, kind_of(columns[column]) in (Kind.TEXT, Kind.INTEGER)
        name = table.names[column]
        is_named = speaks_of_accounts(name) and role_of(name) not in NOT_ACCOUNTS
        # Small numbers, such as counts and row numbers, are often ids of the graph by chance.
        is_plural = squashed(name).endswith(("ers", "ing", "ends"))
        is_index = not squashed(name) and numbers_rows(columns[column])
        could_be_ids = is_named or column == 0 or kind_of(columns[column]) is Kind.TEXT
        return (
            known[column] > 0 and could_be_ids,
            is_named and not (is_plural and kind_of(columns[column]) is Kind.INTEGER),
            not is_index and (bool(squashed(name)) or kind_of(columns[column]) is Kind.TEXT),
            known[column] if is_named else 0,
            not numbers_rows(columns[column]) if is_named else 0,
        )

    best = max(range(table.width), key=merit)
    rivals = [
        column
        for column, cells in enumerate(columns)
        if known[column]
        and kind_of(cells) is Kind.TEXT
        and lookup.count_known([*cells, *columns[best]]) > known[best]
    ]
    if rivals:
        reader.context.warn(
            "key column",
            f"The accounts were taken from column {shown(table.name(best))}, though column "
            f"{shown(table.name(rivals[0]))} names some too.",
        )
    return best


def with_accounts(rows: Slice, reader: TableReader) -> tuple[Slice, pl.Series]:
    """The rows whose cell `account` is not empty, and their ids as text."""
    cells = rows.cells["account"]
    cells = cells.fill_nan(None) if cells.dtype.is_float() else cells
    is_empty = (cells == "").fill_null(True) if cells.dtype == pl.String else cells.is_null()
    if is_empty.any():
        place = rows.where(is_empty.arg_true()[0])
        reader.context.warn("skipped", f"Skipped {place}, and any other that has no account.")
        rows = rows.take((~is_empty).arg_true())
    return rows, to_labels(rows.cells["account"], reader.context, rows.where).cast(pl.String)
