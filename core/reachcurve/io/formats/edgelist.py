"""Delimited text with one arc a row: CSV, TSV, SNAP, KONECT, Gephi, NodeXL, NetworkX."""

import re
from collections.abc import Iterator
from itertools import chain, takewhile

from reachcurve.io.formats import limits
from reachcurve.io.formats.attribute_rows import flatten_attributes
from reachcurve.io.formats.columns import choose_columns
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.headers import role_of
from reachcurve.io.formats.layout import (
    MOST_TITLE_ROWS,
    Layout,
    find_layout,
    names_the_columns,
    no_rows,
)
from reachcurve.io.formats.records import (
    DELIMITER_NAMES,
    PUNCTUATION,
    WHITESPACE,
    Record,
    given_delimiter,
    guess_delimiter,
    is_comment,
    is_number,
    is_plain_comment,
    sample_records,
    split,
    usual_width,
)
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.scanning import Shape, scan, scan_records
from reachcurve.io.formats.sizes import SizeLine, Tally, check_row_count, read_preamble
from reachcurve.io.formats.tables import to_batches
from reachcurve.io.formats.text import Text, line_too_long
from reachcurve.runtime.errors import FormatError


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    lines = list(text.sample)
    for number, line in enumerate(lines, 1):
        if len(line) > limits.ROW_BYTES:
            raise line_too_long(number, limits.ROW_BYTES)
    comments = list(takewhile(lambda line: is_comment(line) or not line.strip(), lines))
    preamble = read_preamble(comments, context)
    flatten = flatten_attributes(lines, context)
    delimiter, sample = _read_sample(lines, context)
    if not (records := _unmarked(sample)):
        if text.is_whole_sample:
            return
        raise no_rows()
    layout, size = _find_layout(records, context)
    names = layout.names or _names_in_comment(comments, layout.width, context)
    if flatten and names is None and layout.width == 3:
        names = ["1", "2", flatten.name or "weight"]
    shape = _shape(layout, names, delimiter, context)
    if context.rows.estimated_rows is None:
        context.rows.estimated_rows = text.estimate_lines()

    # A line that may be either a size or a row is held back until the rest has been counted.
    body = [row for row in sample if row.line > layout.last_skipped and not _is_remark(row, shape)]
    held = size.record.line if size else layout.last_skipped
    start = next((row.line for row in body if row.line > held), held + 1)
    blocks = text.blocks(limits.ROW_BYTES, start)
    tally = Tally()
    for table in chain(
        scan_records([row for row in body if row.line < held], shape, context),
        scan(map(flatten, blocks) if flatten else blocks, shape, context),
    ):
        yield from map(tally.add, to_batches(table, context, preamble.undirected))
    accounts = preamble.accounts
    if size and size.is_size(tally, context):
        accounts = size.accounts
    elif size:
        for table in scan_records([size.record], shape, context):
            yield from map(tally.add, to_batches(table, context, preamble.undirected))
    check_row_count(preamble.rows, tally.rows, context)
    if accounts is not None:
        yield from tally.declared(accounts)


def _find_layout(records: list[Record], context: Context) -> tuple[Layout, SizeLine | None]:
    width = max(usual_width(record.cells for record in records[1:]), 2)
    size = SizeLine.find(records, width, context)
    if size and not size.could_be_row:
        layout = Layout(None, width, records[1:], size.record.line)
    else:
        layout = find_layout(records, context)
    if layout.width < 2:
        raise FormatError(
            f"Line {records[0].line} has one cell where a row needs two accounts: "
            f"{shown(records[0].cells[0])}. Set `delimiter` or `format`.",
            "delimiter",
        )
    return layout, None if layout.names else size


def _shape(layout: Layout, names: list[str] | None, delimiter: str, context: Context) -> Shape:
    rows = [record.cells for record in layout.body if len(record.cells) >= layout.width]
    columns = choose_columns(names, layout.width, rows, context)
    numeric_ids = all(
        row[columns.first].isdigit() and row[columns.second].isdigit() for row in rows
    )
    return Shape(columns, layout.width, delimiter, layout.names, bool(rows) and numeric_ids)


def _is_remark(record: Record, shape: Shape) -> bool:
    """A comment above numbers that nobody would take for a row, such as `#source target`."""
    return record.marked and shape.numeric_ids and not is_number(record.cells[-1])


def _read_sample(lines: list[str], context: Context) -> tuple[str, list[Record]]:
    """The delimiter, and the first rows. A header may have a delimiter of its own."""
    options = context.options
    delimiter = None if options.delimiter is None else given_delimiter(options.delimiter)
    if lines and (hint := re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', lines[0], re.IGNORECASE)):
        lines, delimiter = ["", *lines[1:]], delimiter or given_delimiter(hint[1])
    header_line, header_mark = _find_header(lines, context)
    if delimiter is None:
        delimiter = guess_delimiter(lines[header_line:], header_mark)
    context.detect("delimiter", DELIMITER_NAMES.get(delimiter, delimiter))
    records = sample_records(lines, delimiter)
    for index, record in enumerate(records):
        if record.line == header_line and header_mark:
            cells = (
                record.cells
                if header_mark == delimiter
                else split(lines[header_line - 1], header_mark)
            )
            records[index] = Record(record.line, cells)
    return delimiter, records


def _find_header(lines: list[str], context: Context) -> tuple[int, str | None]:
    """The number of a line that surely names the columns, and what separates the names."""
    if context.options.header is not False:
        filled = [
            (n, line) for n, line in enumerate(lines, 1) if line and not is_plain_comment(line)
        ]
        for number, line in filled[:MOST_TITLE_ROWS]:
            for mark in PUNCTUATION + WHITESPACE:
                cells = split(line, mark)
                if names_the_columns(cells, context.options) and (
                    mark != WHITESPACE or len(cells) == 2
                ):
                    return number, mark
    return 0, None


def _unmarked(records: list[Record]) -> list[Record]:
    """Judge the table without the lines that may be comments, unless they are all there is."""
    plain = [record for record in records if not record.marked]
    if len(plain) > 1 or (plain and is_number(plain[0].cells[0])):
        return plain
    width = len(plain[0].cells) if plain else 2
    return [row for row in records if not row.marked or len(row.cells) == width]


def _names_in_comment(comments: list[str], width: int, context: Context) -> list[str] | None:
    """Such as `# FromNodeId  ToNodeId`."""
    if context.options.header is not False:
        for comment in reversed(comments[-MOST_TITLE_ROWS:]):
            for mark in PUNCTUATION + WHITESPACE:
                names = split(comment.lstrip("#% \t"), mark)
                is_prose = mark == WHITESPACE and not all(map(role_of, names[:2]))
                if (
                    len(names) == width
                    and not is_prose
                    and names_the_columns(names, context.options)
                ):
                    return names
    return None
