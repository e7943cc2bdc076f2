"""From a table, or a slice of one, to batches of arcs."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from reachcurve.io.formats.cell_lists import split_cells
from reachcurve.io.formats.columns import Columns, choose_columns
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.counts import read_counts
from reachcurve.io.formats.labels import to_labels
from reachcurve.io.formats.probabilities import read_probabilities
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.suspicions import notice_in_first_rows, notice_strays
from reachcurve.io.formats.table import Slice, Table

_ENDS = ("first", "second")


def read_arcs(table: Table, context: Context) -> Iterator[RowBatch]:
    """A table with an arc, or a list of arcs, in each row."""
    columns = choose_columns(table, context)
    for rows in table.read(columns.used):
        yield from to_batches(rows, context, columns=columns)


def to_batches(
    rows: Slice, context: Context, mutual: bool = False, columns: Columns | None = None
) -> Iterator[RowBatch]:
    """`rows` has cells under the names of `Columns.used`."""
    for end in _ENDS:
        rows = _one_account_a_row(rows, end, columns.separators.get(end) if columns else None)
    rows = _without_gaps(rows, context, bool(columns and columns.first_may_be_empty))
    if len(rows.numbers):
        yield from _batches(rows, context, mutual)


def _one_account_a_row(rows: Slice, end: str, separator: str | None) -> Slice:
    lists = rows.cells[end]
    if isinstance(lists.dtype, pl.Array):
        lists = lists.arr.to_list()
    elif not isinstance(lists.dtype, pl.List):
        if separator is None or lists.dtype.is_nested():
            return rows
        lists = split_cells(lists, separator)
    # An empty list leaves one null, so that its row is counted among the skipped.
    exploded = lists.to_frame("account").with_row_index().explode("account", empty_as_null=True)
    others = rows._replace(cells={role: c for role, c in rows.cells.items() if role != end})
    rows = others.take(exploded["index"])
    return rows._replace(cells=rows.cells | {end: exploded["account"]})


def _without_gaps(rows: Slice, context: Context, first_may_be_empty: bool) -> Slice:
    """Skip and count the rows that name no other account, such as original posts among retweets."""
    marks = [mark.strip() for mark in (context.options.missing or "").split(",")]
    first, second = (_is_empty(rows.cells[end], marks) for end in _ENDS)
    gaps = first | second if first_may_be_empty or context.options.missing else second & ~first
    if not gaps.any():
        return rows
    context.rows.skipped += int(gaps.sum())
    context.first_skipped = context.first_skipped or rows.where(gaps.arg_true()[0])
    return rows.take((~gaps).arg_true())


def _is_empty(cells: pl.Series, marks: list[str]) -> pl.Series:
    if cells.dtype.is_float():
        cells = cells.fill_nan(None)
    if cells.dtype.is_nested():
        return cells.is_null()
    if any(marks):
        return cells.cast(pl.String).is_in([*marks, ""]).fill_null(True)
    return (cells == "").fill_null(True) if cells.dtype == pl.String else cells.is_null()


def _batches(rows: Slice, context: Context, mutual: bool) -> Iterator[RowBatch]:
    cells = rows.cells
    first, second = (to_labels(cells[end], context, rows.where) for end in _ENDS)
    notice_strays(first, second, context, rows.where)
    if not context.has_rows:
        context.has_rows = True
        notice_in_first_rows(first, second, context, rows.where)

    def describe(row: int) -> str:
        return f"on {rows.where(row)} (accounts {shown(first[row])} and {shown(second[row])})"

    batch = RowBatch(first, second, mutual=mutual)
    if "probability" in cells:
        batch = replace(
            batch, probability=read_probabilities(cells["probability"], context, describe)
        )
    if "count" in cells:
        batch = replace(batch, count=read_counts(cells["count"], context, describe))
    if mutual or "kind" not in cells or cells["kind"].dtype.is_nested():
        yield batch
        return
    kinds = cells["kind"].cast(pl.String).str.strip_chars().str.to_lowercase()
    undirected = kinds.is_in(["undirected", "mutual"]).fill_null(False)
    for is_mutual, chosen in ((False, ~undirected), (True, undirected)):
        if chosen.any():
            mask = chosen.to_numpy()
            yield RowBatch(
                first.filter(chosen),
                second.filter(chosen),
                None if batch.probability is None else batch.probability[mask],
                mutual=is_mutual,
                count=None if batch.count is None else batch.count[mask],
            )
