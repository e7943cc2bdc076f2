"""From a slice of any table to batches of rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.labels import to_labels
from reachcurve.io.formats.probabilities import read_probabilities
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.suspicions import notice_in_first_rows, notice_strays


class Slice(NamedTuple):
    """Cells under the names of `Columns`, and the number by which messages call each row."""

    cells: dict[str, pl.Series]
    numbers: Sequence[int]
    unit: str = "line"

    def where(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]:,}"


def to_batches(table: Slice, context: Context, mutual: bool = False) -> Iterator[RowBatch]:
    cells = table.cells
    if not len(cells["first"]):
        return
    first, second = (to_labels(cells[end], context, table.where) for end in ("first", "second"))
    notice_strays(first, second, context, table.where)
    if not context.has_rows:
        context.has_rows = True
        notice_in_first_rows(first, second, context, table.where)

    def describe(row: int) -> str:
        return f"on {table.where(row)} (accounts {shown(first[row])} and {shown(second[row])})"

    values = None
    if "probability" in cells:
        values = read_probabilities(cells["probability"], context, describe)
    if mutual or "kind" not in cells or cells["kind"].dtype.is_nested():
        yield RowBatch(first, second, values, mutual=mutual)
        return
    kinds = cells["kind"].cast(pl.String).str.strip_chars().str.to_lowercase()
    undirected = kinds.is_in(["undirected", "mutual"]).fill_null(False)
    for is_mutual, chosen in ((False, ~undirected), (True, undirected)):
        if chosen.any():
            yield RowBatch(
                first.filter(chosen),
                second.filter(chosen),
                None if values is None else values[chosen.to_numpy()],
                mutual=is_mutual,
            )
