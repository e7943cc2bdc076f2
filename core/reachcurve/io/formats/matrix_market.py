"""Matrix Market: the entry in row a and column b is the row `a b`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from reachcurve.io.formats import limits
from reachcurve.io.formats.arcs import to_batches
from reachcurve.io.formats.context import Context, declare_numbered, shown
from reachcurve.io.formats.counts import matrix_values, values_count
from reachcurve.io.formats.probabilities import to_numbers
from reachcurve.io.formats.records import (
    WHITESPACE,
    Record,
    are_integers,
    sample_records,
    usual_width,
)
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.scanning import Shape, scan
from reachcurve.io.formats.table import Slice
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("source", "target", "delimiter", "header")
    banner = next(
        (line.lower().split() for line in text.sample if "matrixmarket" in line.lower()), []
    )
    symmetric = not {"symmetric", "skew-symmetric", "hermitian"}.isdisjoint(banner)
    is_dense = "array" in banner
    records = [record for record in sample_records(text.sample, WHITESPACE) if not record.marked]
    size = records[0] if records else Record(len(text.sample), [])
    if len(size.cells) != (2 if is_dense else 3) or not are_integers(size.cells):
        raise FormatError(
            f"Line {size.line:,} should be Matrix Market's size line, `rows columns entries`, not "
            f"{shown(' '.join(size.cells))}. Restore it, or set `format` to edgelist.",
            "format",
        )
    height, width = map(int, size.cells[:2])
    if height != width:
        context.require_one_id_space(f"the matrix has {height:,} rows and {width:,} columns")
    if is_dense:
        tables = _dense(text, size.line, height, width, banner, context)
    else:
        tables = _sparse(text, records, banner, context)
    entries = 0
    if not is_dense:
        context.rows.estimated_rows = min(int(size.cells[2]), text.estimate_lines())
    for table in tables:
        for end, count in (("first", height), ("second", width)):
            table.cells[end] = _indices(table, end, count)
        entries += len(table.numbers)
        yield from to_batches(table, context, symmetric)
    if not is_dense:
        _require_all(int(size.cells[2]), entries)
    yield from declare_numbered(1, height, entries)


def _sparse(
    text: Text, records: list[Record], banner: list[str], context: Context
) -> Iterator[Slice]:
    width = max(usual_width(record.cells for record in records[1:]), 2)
    has_values = width > 2 and "complex" not in banner
    if has_values:
        context.probability_column = "value"
    columns = {"first": 0, "second": 1} | ({"probability": 2} if has_values else {})
    if has_values and values_count([row.cells[-1] for row in records[1:]], context):
        columns["count"] = 2
    shape = Shape(columns, width, WHITESPACE, numeric_ids=True)
    return scan(text.blocks(limits.ROW_BYTES, records[0].line + 1), shape, context)


def _dense(
    text: Text, size_line: int, height: int, width: int, banner: list[str], context: Context
) -> Iterator[Slice]:
    """Values run down the columns; a symmetric matrix gives only its lower triangle."""
    lines = [
        (number, line.strip())
        for number, line in enumerate(b"".join(text.document()).decode().split("\n"), 1)
        if number > size_line and line.strip() and not line.startswith("%")
    ]
    skew = int("skew-symmetric" in banner)
    is_triangle = skew or "symmetric" in banner
    _require_all(
        height * (height + 1 - 2 * skew) // 2 if is_triangle else height * width, len(lines)
    )
    values = to_numbers(pl.Series([value for _, value in lines], dtype=pl.String))
    for row in values.is_null().arg_true().head(1):
        raise FormatError(f"Line {lines[row][0]:,} should hold one number: {shown(lines[row][1])}.")
    kept = np.flatnonzero(values.to_numpy())
    if is_triangle:
        columns, rows = (index[kept] for index in np.triu_indices(height, skew))
    else:
        columns, rows = np.divmod(kept, max(height, 1))
    cells = {"first": pl.Series(rows + 1), "second": pl.Series(columns + 1)}
    yield Slice(
        cells | matrix_values(values.gather(kept), context), [lines[row][0] for row in kept]
    )


def _indices(table: Slice, end: str, count: int) -> pl.Series:
    indices = table.cells[end].cast(pl.UInt64, strict=False)
    for row in (~indices.is_between(1, count).fill_null(False)).arg_true().head(1):
        raise FormatError(
            f"The index {shown(table.cells[end][row])} on {table.where(row)} is not from 1 to "
            f"{count:,}. Correct it or the size line, or set `format` to edgelist."
        )
    return indices


def _require_all(declared: int, found: int) -> None:
    if found != declared:
        raise FormatError(
            f"The Matrix Market file is {'truncated' if found < declared else 'inconsistent'}: it "
            f"declares {declared:,} entries but has {found:,}. Export it again or correct its size "
            "line; or set `format` to edgelist to read the rows that are there."
        )
