"""METIS: a line `n m [fmt [ncon]]`, then line i lists the neighbours of account i."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from reachcurve.io.formats import limits
from reachcurve.io.formats.arcs import to_batches
from reachcurve.io.formats.context import BATCH_ROWS, Context, declare_numbered, shown
from reachcurve.io.formats.counts import values_count
from reachcurve.io.formats.records import are_integers, is_comment
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.sizes import check_row_count
from reachcurve.io.formats.table import Slice
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError


class _Header(NamedTuple):
    accounts: int
    edges: int
    leading: int  # sizes and weights of the account, before its neighbours
    weighted: bool


class _Row(NamedTuple):
    line: int
    account: int
    neighbours: list[int]
    weights: list[str]


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("source", "target", "delimiter", "header", "split")
    header, rows = _parse(text.lines(limits.ADJACENCY_LINE_BYTES))
    if header.weighted:
        context.probability_column = "weight"
    listed = edges = entries = imbalance = 0
    for group in _groups(rows):
        counts = [len(row.neighbours) for row in group]
        firsts = np.repeat(np.array([row.account for row in group], np.uint64), counts)
        seconds = np.array([other for row in group for other in row.neighbours], np.uint64)
        imbalance += _checksum(firsts, seconds) - _checksum(seconds, firsts)
        once = firsts <= seconds  # each edge is listed at both its ends
        cells = {"first": pl.Series(firsts[once]), "second": pl.Series(seconds[once])}
        if header.weighted:
            weights = [weight for row in group for weight in row.weights]
            cells["probability"] = pl.Series(weights, dtype=pl.String).filter(pl.Series(once))
            if "count" in context.rows.detected or (not listed and values_count(weights, context)):
                cells["count"] = cells["probability"]
        lines = np.repeat([row.line for row in group], counts)[once].tolist()
        yield from to_batches(Slice(cells, lines), context, mutual=True)
        listed, edges, entries = group[-1].account, edges + len(lines), entries + len(firsts)
    # Editors strip the empty lines of isolated accounts from the end of a file.
    if listed < header.accounts and entries < 2 * header.edges:
        raise FormatError(
            f"The METIS file is truncated: it declares {header.accounts:,} accounts but lists "
            f"{listed:,}. Download or export it again, or set `format` if it is not METIS."
        )
    if imbalance % 2**64:
        raise FormatError(
            "METIS lists each edge at both its ends, but this file does not. If its lines begin "
            "with their account, set `format` to adjlist or edgelist.",
            "format",
        )
    check_row_count(header.edges, edges, context)
    yield from declare_numbered(1, header.accounts, listed)


def _checksum(firsts: np.ndarray, seconds: np.ndarray) -> int:
    """Of a set of arcs, in any order: equal to that of its reverse if it is symmetric."""
    mixed = (firsts * np.uint64(0x9E3779B97F4A7C15) + seconds) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x94D049BB133111EB)
    return int((mixed ^ (mixed >> np.uint64(29))).sum())


def _groups(rows: Iterator[_Row]) -> Iterator[list[_Row]]:
    group, size = [], 0
    for row in rows:
        group.append(row)
        if (size := size + 1 + len(row.neighbours)) >= BATCH_ROWS:
            yield group
            group, size = [], 0
    if group:
        yield group


def _parse(lines: Iterable[tuple[int, str]]) -> tuple[_Header, Iterator[_Row]]:
    body = ((number, line) for number, line in lines if not is_comment(line))
    number, line = next(((number, line) for number, line in body if line.strip()), (1, ""))
    cells = line.split()
    flags = cells[2].zfill(3) if len(cells) > 2 else "000"
    if not (2 <= len(cells) <= 4 and are_integers(cells)) or len(flags) > 3 or flags.strip("01"):
        raise FormatError(
            f"Line {number:,} should be METIS's `accounts edges [format [weights]]`, not "
            f"{shown(line)}. Correct it, or set `format`.",
            "format",
        )
    account_weights = max(int(cells[3]), 1) if len(cells) > 3 else 1
    leading = int(flags[0]) + int(flags[1]) * account_weights
    header = _Header(int(cells[0]), int(cells[1]), leading, flags[2] == "1")
    return header, _rows(body, header)


def _rows(lines: Iterator[tuple[int, str]], header: _Header) -> Iterator[_Row]:
    for account, (number, line) in enumerate(lines, 1):
        if account > header.accounts:
            if line.strip():
                raise FormatError(
                    f"Line {number:,} is one more than the {header.accounts:,} accounts that the "
                    "METIS file declares; an empty line counts too. Correct it, or set `format`."
                )
            continue
        cells = line.split()[header.leading :]
        others, weights = (cells[::2], cells[1::2]) if header.weighted else (cells, [])
        neighbours = list(map(int, others)) if are_integers(others) else [0]
        if neighbours and not 1 <= min(neighbours) <= max(neighbours) <= header.accounts:
            raise FormatError(
                f"Line {number:,} should list neighbours from 1 to {header.accounts:,}, not "
                f"{shown(line)}. Correct it, or set `format` if the file is not METIS."
            )
        if header.weighted and len(weights) < len(others):
            raise FormatError(f"Line {number:,} has a neighbour without a weight. Correct it.")
        yield _Row(number, account, neighbours, weights)


def looks_like(text: Text) -> bool:
    """Whether the first lines obey all of METIS's rules, as other files hardly ever do."""
    try:
        header, parsed = _parse(enumerate(text.sample, 1))
        rows = list(parsed)
    except FormatError:
        return False
    arcs = {(row.account, other) for row in rows for other in row.neighbours}
    if not arcs or any((b, a) not in arcs for a, b in arcs if b <= len(rows)):
        return False
    entries = sum(len(row.neighbours) for row in rows)
    is_varied = len({len(row.neighbours) for row in rows}) > 2
    if text.is_whole_sample:
        return entries == 2 * header.edges or (is_varied and len(rows) != header.edges)
    return is_varied or any(b <= len(rows) and a != b for a, b in arcs)
