"""pandas and Polars frames."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from reachcurve.io.formats.columns import Columns, choose_columns
from reachcurve.io.formats.context import BATCH_ROWS, Context
from reachcurve.io.formats.labels import label_of
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.tables import Slice, to_batches

SAMPLE_ROWS = 200


def frame_columns(names: Sequence[object], sample: list[list[Any]], context: Context) -> Columns:
    """`sample` holds the first values of each column."""
    rows = [list(map(label_of, row)) for row in zip(*sample, strict=True)]
    is_unnamed = list(names) == list(range(len(names)))  # as pandas numbers them
    return choose_columns(None if is_unnamed else list(map(str, names)), len(names), rows, context)


def to_series(column: Any) -> pl.Series:
    """A pandas column may mix numbers, text and missing values."""
    if isinstance(column, pl.Series):
        if column.dtype != pl.Object:
            return column
        return pl.Series([label_of(value) or None for value in column], dtype=pl.String)
    if column.dtype.name not in ("object", "category"):
        return pl.Series(column.reset_index(drop=True).rename(""))
    values = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series(
        [None if absent else label_of(value) for value, absent in values], dtype=pl.String
    )


def columns_of(frame: Any) -> list[Any]:
    if isinstance(frame, pl.DataFrame):
        return frame.get_columns()
    return [column for _, column in frame.items()]


def read(frame: Any, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("delimiter", "encoding", "header")
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    columns = columns_of(frame)
    sample = [column.head(SAMPLE_ROWS).to_list() for column in columns]
    used = frame_columns(list(frame.columns), sample, context).used
    whole = {role: to_series(columns[column]) for role, column in used.items()}
    context.rows.estimated_rows = len(frame)
    for start in range(0, len(frame), BATCH_ROWS):
        cells = {role: column.slice(start, BATCH_ROWS) for role, column in whole.items()}
        numbers = range(start + 1, start + 1 + len(cells["first"]))
        context.rows.fraction_read = numbers[-1] / len(frame)
        yield from to_batches(Slice(cells, numbers, "row"), context)
