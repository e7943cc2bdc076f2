"""Split lines of delimited text into cells, and find out what delimits them."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import shown
from reachcurve.io.formats.labels import PADDING
from reachcurve.io.formats.text import Block
from reachcurve.runtime.errors import FormatError

WHITESPACE = " "  # any run of spaces and tabs
NO_DELIMITER = "\x1f"  # ASCII's unit separator, which no text holds: a line is one cell
PUNCTUATION = "\t;|,"
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "whitespace"}
COMMENT_MARKS = ("#", "%")
_PLAIN_COMMENT = re.compile(r"[ \t]*[#%](?:[\s#%!*=-]|$)")
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?\s?%?")
_INTEGER = re.compile("[0-9]{1,18}")


class Record(NamedTuple):
    line: int
    cells: list[str]
    marked: bool = False  # begins with # or %, and may be a comment or a name


class Lines:
    """A block's lines. A quoted cell that runs past its end draws on the blocks after it."""

    def __init__(self, lines: Iterable[str], first: int, later: Iterator[Block] | None = None):
        self.number = first - 1  # of the line last given out
        self._waiting = deque(lines)
        self._later = later or iter(())

    def __iter__(self) -> Iterator[str]:
        while self._waiting:
            self.number += 1
            yield self._waiting.popleft()

    def one_more(self) -> str | None:
        if not self._waiting and (block := next(self._later, None)):
            self._waiting.extend(block.lines())
        return next(iter(self), None)


def is_number(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def are_integers(cells: Iterable[str]) -> bool:
    return all(map(_INTEGER.fullmatch, cells))


def is_comment(line: str) -> bool:
    return line.lstrip(" \t").startswith(COMMENT_MARKS)


def is_plain_comment(line: str) -> bool:
    """`# like this`. A mark that is joined to a word, as in `#python`, may begin a name."""
    return bool(_PLAIN_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without padding or quotes."""
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip(PADDING)
    cells = line.split(delimiter)
    if '"' in line and max(map(len, cells)) < csv.field_size_limit():
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif delimiter == WHITESPACE:
        cells = [cell for cell in cells if cell]
    if delimiter == WHITESPACE and "#" in cells[2:]:
        del cells[cells.index("#", 2) :]
    return [cell.strip(PADDING) for cell in cells]


def read_records(lines: Lines, delimiter: str) -> Iterator[Record]:
    """Every row that is neither empty nor plainly a comment."""
    for line in lines:
        number = lines.number
        marked = is_comment(line)
        if marked and is_plain_comment(line):
            continue
        if '"' in line and delimiter != WHITESPACE:
            cells = _split_quoted(line, lines, delimiter, marked)
        else:
            cells = split(line, delimiter)
        if any(cells):
            yield Record(number, cells, marked)


def _split_quoted(line: str, lines: Lines, delimiter: str, marked: bool) -> list[str]:
    number, taken = lines.number, [line + "\n"]

    def feed() -> Iterator[str]:
        yield taken[0]
        size = len(line)
        while size < limits.ROW_BYTES and not marked:
            if (more := lines.one_more()) is None:
                break
            size += len(more) + 1
            taken.append(more + "\n")
            yield taken[-1]
        if not marked:
            raise csv.Error

    try:
        cells = next(csv.reader(feed(), delimiter=delimiter, skipinitialspace=True))
        if len(taken) > 1:  # two stray quotes must not swallow the rows between them
            next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise FormatError(
            f"Line {number:,} opens a quotation mark that is not properly closed within "
            f"{csv.field_size_limit():,} characters: {shown(line)}. Close it or remove it."
        ) from None
    return [cell.strip(PADDING) for cell in cells]


def sample_records(lines: Sequence[str], delimiter: str, first: int = 1) -> list[Record]:
    """As many as can be read: a sample may end inside a cell, and faults are named later."""
    records: list[Record] = []
    source = Lines(lines, first)
    try:
        for record in read_records(source, delimiter):
            records.append(record)
    except FormatError:
        if not records:
            rows = (Record(n, line.split(delimiter)) for n, line in enumerate(lines, first))
            return [row for row in rows if any(row.cells)]
    return records


def usual_width(rows: Iterable[Sequence[str]]) -> int:
    """The commonest number of cells, among rows that have at least two."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def given_delimiter(option: str, field: str = "delimiter") -> str:
    aliases = {name: mark for mark, name in DELIMITER_NAMES.items()} | {"\\t": "\t", "space": " "}
    delimiter = aliases.get(option.lower(), option)
    if (
        len(delimiter) != 1
        or not delimiter.isascii()
        or delimiter in '"\r\n\0'
        or delimiter.isalnum()
    ):
        raise FormatError(
            f"{shown(option)} cannot delimit cells. Set `{field}` to one punctuation mark, or "
            "to tab, comma, semicolon, pipe or whitespace.",
            field,
        )
    return delimiter


def guess_delimiter(lines: Sequence[str], of_header: str | None = None) -> str:
    """From the lines below any header. Names hold spaces more often than punctuation."""
    lines = lines[:200]
    lines = [line for line in lines if not is_comment(line)] or lines
    rows = {
        mark: [record.cells for record in sample_records(lines, mark)]
        for mark in PUNCTUATION + WHITESPACE
    }

    def share(mark: str, numeric: bool = False) -> float:
        fitting = [row for row in rows[mark] if len(row) > 1]
        if numeric:
            fitting = [row for row in fitting if row[0].isdigit() and row[1].isdigit()]
        return len(fitting) / max(len(rows[mark]), 1)

    if of_header and (share(of_header) >= 0.5 or not rows[of_header]):
        return of_header
    numeric = max(rows, key=lambda mark: share(mark, numeric=True))
    if share(numeric, numeric=True) >= 0.5:
        return numeric
    best = max(map(share, PUNCTUATION))
    if best == 0 or (best < 0.5 and share(WHITESPACE) > best):
        return WHITESPACE
    tied = [mark for mark in PUNCTUATION if share(mark) == best]
    if len(tied) == 1 or tied[0] == "\t":
        return tied[0]
    if tied[1] == "," and not any(re.search(r"(?<!\d),(?! )|\d,[^\d ]", line) for line in lines):
        return tied[0]  # the commas are decimal ones, or those of `Doe, Jane`
    raise FormatError(
        f"Both {DELIMITER_NAMES[tied[0]]}s and {DELIMITER_NAMES[tied[1]]}s could separate the "
        f"cells of {shown(next(filter(None, lines)))}. Set `delimiter`.",
        "delimiter",
    )
