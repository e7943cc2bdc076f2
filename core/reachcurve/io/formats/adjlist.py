"""Adjacency lists: each line holds an account, then every b of its rows `a b`."""

import re
from collections.abc import Iterator

import polars as pl

from reachcurve.io.formats import limits
from reachcurve.io.formats.arcs import to_batches
from reachcurve.io.formats.context import BATCH_ROWS, Context, declare
from reachcurve.io.formats.labels import to_labels
from reachcurve.io.formats.records import (
    DELIMITER_NAMES,
    WHITESPACE,
    are_integers,
    given_delimiter,
    is_comment,
    is_plain_comment,
    split,
)
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.table import Slice
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

_HEAD = re.compile(r"\s*([^\s:,;]+)\s*:(?:\s+|$)(.*)")  # `a: b c`


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("source", "target", "probability", "count", "split")
    option = context.options.delimiter
    delimiter = _guess_delimiter(text.sample) if option is None else given_delimiter(option)
    context.detect("delimiter", DELIMITER_NAMES.get(delimiter, delimiter))
    skip_header = bool(context.options.header)
    has_begun = False
    firsts: list[str] = []
    seconds: list[str] = []
    lines: list[int] = []
    lonely: dict[str, int] = {}

    def flush() -> Iterator[RowBatch]:
        ends = {
            "first": pl.Series(firsts, dtype=pl.String),
            "second": pl.Series(seconds, dtype=pl.String),
        }
        yield from to_batches(Slice(ends, lines), context)
        if lonely:
            places = Slice({}, list(lonely.values()))
            yield declare(to_labels(pl.Series(list(lonely)), context, places.where))
        for held in (firsts, seconds, lines, lonely):
            held.clear()

    for number, line in text.lines(limits.ADJACENCY_LINE_BYTES):
        if is_comment(line):
            if is_plain_comment(line) or not has_begun:
                continue
            context.warn(
                "marked name",
                f"Line {number:,} begins with # or %. It and any like it were read as accounts; "
                "a comment needs a space after its mark.",
            )
        if not (cells := _cells(line, delimiter)):
            continue
        has_begun = True
        if skip_header:
            skip_header = False
            continue
        account, *neighbours = cells
        if not neighbours:
            lonely[account] = number
        firsts += [account] * len(neighbours)
        seconds += neighbours
        lines += [number] * len(neighbours)
        if len(lines) + len(lonely) >= BATCH_ROWS:
            yield from flush()
    yield from flush()


def _cells(line: str, delimiter: str) -> list[str]:
    head = []
    if match := _HEAD.fullmatch(line):
        head, line = [match[1]], match[2]
    elif delimiter != "\t" and "\t" in line:
        line = line.replace("\t", delimiter)
    return head + [cell for cell in split(line, delimiter) if cell]


def _rows(sample: list[str]) -> list[str]:
    return [line for line in sample if line.strip() and not is_comment(line)]


def _guess_delimiter(sample: list[str]) -> str:
    rows = _rows(sample)
    for mark in ";,":
        if sum(mark in row for row in rows) > len(rows) / 4:
            return mark
    has_tabs = any("\t" in row for row in rows)
    return "\t" if has_tabs and not are_integers(" ".join(rows).split()) else WHITESPACE


def looks_like(sample: list[str]) -> bool:
    """Lines of many widths, each about another account, which the other lines mention."""
    lines = _rows(sample)
    if len(sample) > 1 and sample[1].startswith("# GMT "):  # as NetworkX signs its own
        if any(line.endswith("}") for line in lines):
            raise FormatError(
                "The file is NetworkX's multiline adjacency list. Export it as an edge list.",
                "format",
            )
        return True
    if lines and all(map(_HEAD.fullmatch, lines)):
        return True
    delimiter = _guess_delimiter(sample)
    rows = [cells for line in lines if (cells := _cells(line, delimiter))]
    widths = [len(row) for row in rows]
    heads = {row[0] for row in rows}
    if len(set(widths)) < 3 or len(heads) < len(rows):
        return False
    if max(map(widths.count, set(widths))) > 0.7 * len(rows):
        return False
    neighbours = {cell for row in rows for cell in row[1:]}
    if len(rows) >= 10 and are_integers(heads | neighbours):
        return True
    return len(neighbours & heads) > 0.7 * len(neighbours)
