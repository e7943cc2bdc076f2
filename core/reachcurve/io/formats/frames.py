"""pandas and Polars frames."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from reachcurve.io.formats.context import BATCH_ROWS, Context
from reachcurve.io.formats.labels import label_of
from reachcurve.io.formats.table import SAMPLE_ROWS, Slice, Table

_LISTS = (list, tuple, set, np.ndarray)


def sample_of(columns: Sequence[Sequence[Any]]) -> list[list[str]]:
    """Rows of text, from the first values of each column."""
    return [list(map(text_of, row)) for row in zip(*columns, strict=True)]


def text_of(value: object) -> str:
    return str(list(map(label_of, value))) if isinstance(value, _LISTS) else label_of(value)


def series_of(values: Sequence[Any]) -> pl.Series:
    """Python values of any types as text, or as lists of text if any is a list."""
    if not any(isinstance(value, _LISTS) for value in values):
        return pl.Series([label_of(value) or None for value in values], dtype=pl.String)
    lists = [list(map(label_of, v if isinstance(v, _LISTS) else [v])) for v in values]
    return pl.Series(lists, dtype=pl.List(pl.String))


def to_series(column: Any) -> pl.Series:
    """A pandas column may mix numbers, text and missing values."""
    if isinstance(column, pl.Series):
        if column.dtype != pl.Object:
            return column
        return series_of(column.to_list())
    if column.dtype.name not in ("object", "category"):
        return pl.Series(column.reset_index(drop=True).rename(""))
    values = zip(column.tolist(), column.isna().tolist(), strict=True)
    return series_of([None if absent else value for value, absent in values])


def open_table(frame: Any, context: Context) -> Table:
    context.refuse_options("delimiter", "encoding", "header")
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        columns = frame.get_columns()
        first_values = [column.head(SAMPLE_ROWS).to_list() for column in columns]
    else:
        if (
            list(frame.index[: frame.shape[1] + 1]) == list(frame.columns)
            and frame.index.dtype.kind == "O"
        ):
            frame = frame.reset_index(allow_duplicates=True)  # the row names of a matrix
        columns = [column for _, column in frame.items()]
        heads: list[Any] = [column.head(SAMPLE_ROWS) for column in columns]
        first_values = [head.astype(object).where(head.notna(), None).tolist() for head in heads]
    context.rows.estimated_rows = len(frame)

    def read(wanted: Mapping[str, int]) -> Iterator[Slice]:
        whole = {role: to_series(columns[column]) for role, column in wanted.items()}
        for start in range(0, len(frame), BATCH_ROWS):
            cells = {role: column.slice(start, BATCH_ROWS) for role, column in whole.items()}
            numbers = range(start + 1, min(start + BATCH_ROWS, len(frame)) + 1)
            context.rows.fraction_read = numbers[-1] / len(frame)
            yield Slice(cells, numbers, "row")

    is_unnamed = list(frame.columns) == list(range(len(columns)))  # as pandas numbers them
    names = None if is_unnamed else list(map(str, frame.columns))
    return Table(names, len(columns), sample_of(first_values), read)
