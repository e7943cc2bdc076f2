"""Cut the body of a delimited text into columns.

Polars takes each block that is plainly regular. Any other block goes line by line, which gives
the same cells and can name a faulty line.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from reachcurve.io.formats.context import BATCH_ROWS, Context, shown
from reachcurve.io.formats.labels import PADDING
from reachcurve.io.formats.records import (
    COMMENT_MARKS,
    DELIMITER_NAMES,
    WHITESPACE,
    Lines,
    Record,
    read_records,
)
from reachcurve.io.formats.suspicions import SPREADSHEET_ERROR
from reachcurve.io.formats.table import Slice
from reachcurve.io.formats.text import Block, count_byte
from reachcurve.io.table_engine import TableEngine
from reachcurve.runtime.errors import FormatError

_CACHED_BYTES = 1 << 18


@dataclass(frozen=True)
class Shape:
    """What every row of the body should look like."""

    columns: Mapping[str, int]  # those to read; the first two are those that a row must reach
    width: int
    delimiter: str | None  # None for a spreadsheet
    header: list[str] | None = None
    numeric_ids: bool = False  # so a line that begins with # is a comment

    @property
    def ends(self) -> list[int]:
        return list(self.columns.values())[:2]


def scan(blocks: Iterator[Block], shape: Shape, context: Context) -> Iterator[Slice]:
    assert shape.delimiter is not None
    for block in blocks:
        if (table := scan_regular(block, shape, context.tables)) is not None:
            yield table
        else:
            lines = Lines(block.lines(), block.first_line, blocks)
            yield from scan_records(read_records(lines, shape.delimiter), shape, context)


def scan_records(records: Iterable[Record], shape: Shape, context: Context) -> Iterator[Slice]:
    rows = _checked(records, shape, context)
    while batch := list(islice(rows, BATCH_ROWS // 4)):
        cells = {
            role: pl.Series([record.cells[column] for record in batch], dtype=pl.String)
            for role, column in shape.columns.items()
        }
        yield Slice(cells, [record.line for record in batch], "line" if shape.delimiter else "row")


def _checked(records: Iterable[Record], shape: Shape, context: Context) -> Iterator[Record]:
    first, second = shape.ends[0], shape.ends[-1]
    for record in records:
        cells = record.cells
        if record.marked and not _is_row(record, shape, context):
            continue
        if len(cells) != shape.width:
            _fit(record, shape, context)
        if shape.header and (cells[first], cells[second]) == (
            shape.header[first],
            shape.header[second],
        ):
            context.warn("repeated header", f"Skipped a repeated header on line {record.line:,}.")
            continue
        yield record


def _is_row(record: Record, shape: Shape, context: Context) -> bool:
    if len(record.cells) != shape.width:
        return False
    line = f"Line {record.line:,} begins with {shown(record.cells[0])}"
    if re.fullmatch(SPREADSHEET_ERROR, record.cells[0]):
        return True
    if shape.numeric_ids:
        context.warn("comment", f"{line}. It and any like it were skipped as comments.")
        return False
    context.warn(
        "marked name",
        f"{line}. It and any like it were read as rows; a comment needs a space after its mark.",
    )
    return True


def _fit(record: Record, shape: Shape, context: Context) -> None:
    """Empty cells at the end may come and go. Any other difference in width is a fault."""
    cells, width = record.cells, shape.width
    if len(cells) > width and not any(cells[width:]):
        return
    has_accounts = len(cells) > max(shape.ends)
    if len(cells) < width and has_accounts and shape.header and shape.delimiter != WHITESPACE:
        context.warn(
            "short rows",
            f"Line {record.line:,} has {len(cells)} of the header's {width} cells. In it and any "
            "like it, the last cells were taken to be empty.",
        )
        cells += [""] * (width - len(cells))
        return
    delimiter = shape.delimiter or ","
    raise FormatError(
        f"Line {record.line:,} has {len(cells)} {'cell' if len(cells) == 1 else 'cells'} where "
        f"{width} are expected: {shown(delimiter.join(cells))}. Correct it, or set `delimiter` if "
        f"it is not {DELIMITER_NAMES.get(delimiter) or shown(delimiter)}, or `format` to adjlist "
        "if a line lists an account and all its neighbours."
    )


def scan_regular(block: Block, shape: Shape, gpu: TableEngine | None = None) -> Slice | None:
    """The block's cells if each line is one full row, without comments or intricate quoting."""
    data, delimiter = block.data, shape.delimiter
    assert delimiter is not None
    if delimiter == WHITESPACE and b"\t" in data:
        data = data.replace(b"\t", b" ")
    delimiters = block.line_count * (shape.width - 1)
    if count_byte(data, delimiter.encode()) != delimiters:
        if delimiter != WHITESPACE:
            return None
        data = _single_spaced(data)
        if count_byte(data, b" ") != delimiters:
            return None
    as_numbers = shape.numeric_ids and _only_canonical_numbers(data, delimiters + block.line_count)
    cells = gpu.split(data, delimiter, as_numbers) if gpu else None
    if cells is None:
        cells = _split(data, delimiter, shape.width, pl.UInt64() if as_numbers else pl.String())
    if cells is not None and cells[0].dtype == pl.String:
        cells = _tidied(cells, data, shape)
    if cells is None:
        return None
    if len(cells[0]) != block.line_count:
        return None
    if delimiter == WHITESPACE and any(column.null_count() for column in cells):
        return None
    may_have_empty_rows = all(column.null_count() for column in cells)
    if (
        may_have_empty_rows
        and pl.select(pl.all_horizontal(c.is_null() for c in cells).any()).item()
    ):
        return None
    used = {role: cells[column] for role, column in shape.columns.items()}
    return Slice(used, range(block.first_line, block.first_line + block.line_count))


def _split(data: bytes, delimiter: str, width: int, dtype: pl.DataType) -> list[pl.Series] | None:
    schema = {str(column): dtype for column in range(width)}
    try:
        frame = pl.read_csv(
            data, has_header=False, separator=delimiter, quote_char=None, schema=schema
        )
    except pl.exceptions.PolarsError:
        return None
    return frame.get_columns()


def _single_spaced(data: bytes) -> bytes:
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def _only_canonical_numbers(data: bytes, separators: int) -> bool:
    """Whether every byte but the separators is a digit, and no number has a leading zero."""
    if re.match(rb"0[0-9]", data):
        return False
    everything = np.frombuffer(data, np.uint8)
    for start in range(0, len(everything), _CACHED_BYTES):
        digits = everything[start : start + _CACHED_BYTES + 2] - np.uint8(ord("0"))
        other = digits > 9
        separators -= int(np.count_nonzero(other[:_CACHED_BYTES]))
        if separators < 0 or ((other[:-2] & (digits[1:-1] == 0)) > other[2:]).any():
            return False
    return True


def _tidied(cells: list[pl.Series], data: bytes, shape: Shape) -> list[pl.Series] | None:
    """Text cells as the careful path would give them; None where only that path can tell."""
    is_spaced = shape.delimiter == WHITESPACE
    if b"#" in data or b"%" in data:
        leading = cells[0].str.strip_chars_start(PADDING)
        if any(leading.str.starts_with(mark).any() for mark in COMMENT_MARKS):
            return None
        if shape.delimiter == "\t" and re.search(rb"(?m)^[ \t]+[#%]", data):  # indented by tabs
            return None
        if is_spaced and any((column == "#").any() for column in cells):
            return None
    is_ascii = data.isascii()
    if not is_ascii and any(mark.encode() in data for mark in PADDING if not mark.isascii()):
        return None
    is_quoted = b'"' in data
    if is_quoted:
        if not all(column.str.contains(r'^(?:"[^"]*"|[^"]*)$').all() for column in cells):
            return None
        cells = [column.str.strip_chars('"') for column in cells]
    if is_quoted or (
        not is_spaced and (b" " in data or (shape.delimiter != "\t" and b"\t" in data))
    ):
        cells = [column.str.strip_chars(PADDING).replace("", None) for column in cells]
    first = shape.ends[0]
    if shape.header and (cells[first] == shape.header[first]).any():
        return None
    return cells
