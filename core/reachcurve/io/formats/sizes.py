"""Sizes that an edge list declares: in a comment, or in a first line `n m`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from reachcurve.io.formats.context import Context, declare_numbered, shown
from reachcurve.io.formats.records import Record, are_integers
from reachcurve.io.formats.rows import RowBatch
from reachcurve.runtime.errors import FormatError

_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\b")
_KONECT_SIZE = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*$")
_SNAP_SIZE = re.compile(r"#\s*Nodes:\s*[\d,]+\s+Edges:\s*(\d[\d,]{0,20})", re.IGNORECASE)
_UNDIRECTED = re.compile(r"[#%]+\s*undirected\s*(graph|network|[,:(]|$)", re.IGNORECASE)
_SYMMETRIC_MATRIX = re.compile(r"%+\s*MatrixMarket.*(symmetric|hermitian)", re.IGNORECASE)
_BEYOND_COINCIDENCE = 100  # rows


@dataclass
class Tally:
    """How many rows there were, and the range of their ids if all were numbers."""

    rows: int = 0
    smallest: int = 2**64
    largest: int = -1
    all_numbers: bool = True

    def add(self, batch: RowBatch) -> RowBatch:
        self.rows += len(batch.first)
        for ids in (batch.first, batch.second):
            if ids.dtype != pl.UInt64:
                self.all_numbers = False
            elif len(ids):
                self.smallest = min(self.smallest, int(ids.min()))  # type: ignore[arg-type]
                self.largest = max(self.largest, int(ids.max()))  # type: ignore[arg-type]
        return batch

    def fits(self, accounts: int) -> bool:
        """Whether the ids are among 0…n−1, or among 1…n."""
        return self.all_numbers and self.largest < accounts + (self.smallest > 0)

    def declared(self, accounts: int) -> Iterator[RowBatch]:
        if self.fits(accounts):
            yield from declare_numbered(min(self.smallest, 1), accounts, self.rows)


@dataclass
class Preamble:
    """What the comments above the rows state, as SNAP and KONECT write them."""

    undirected: bool = False
    rows: int | None = None
    accounts: int | None = None


def read_preamble(comments: Sequence[str], context: Context) -> Preamble:
    preamble, is_konect = Preamble(), False
    for comment in map(str.strip, comments):
        if kind := _KONECT_KIND.match(comment):
            is_konect, preamble.undirected = True, kind[1] == "sym"
            if kind[1] == "bip":
                context.require_one_id_space("its first line says `% bip`")
        elif is_konect and (size := _KONECT_SIZE.match(comment)):
            preamble.rows = int(size[1])
            preamble.accounts = int(size[2]) if size[2] == size[3] else None
        elif size := _SNAP_SIZE.match(comment):
            preamble.rows = int(size[1].replace(",", ""))
        elif _UNDIRECTED.match(comment) or _SYMMETRIC_MATRIX.match(comment):
            preamble.undirected = True
    return preamble


def check_row_count(declared: int | None, found: int, context: Context) -> None:
    # An undirected edge may be counted once and listed both ways.
    if declared is not None and found not in (declared, 2 * declared) and not context.in_parts:
        cause = "It may be truncated." if found < declared else "It may have been edited."
        context.warn(
            "size", f"The file declares {declared:,} edges but has {found:,} rows. {cause}"
        )


class SizeLine(NamedTuple):
    """A first line `n m`, `n n m` or `n`. If it is as wide as a row, only the end can tell."""

    record: Record
    accounts: int
    rows: int | None
    could_be_row: bool
    sampled_accounts: int

    @classmethod
    def find(cls, records: Sequence[Record], width: int, context: Context) -> "SizeLine | None":
        if context.options.header is False or len(records) < 2:
            return None
        cells = records[0].cells
        if not are_integers(cells) or len(cells) > 3 or any(str(int(c)) != c for c in cells):
            return None
        if len(cells) == 3 and cells[0] != cells[1]:
            height, breadth, entries = map(int, cells)
            below = [record.cells for record in records[1:]]
            if entries >= len(below) and all(
                len(row) == 2
                and are_integers(row)
                and int(row[0]) <= height
                and int(row[1]) <= breadth
                for row in below
            ):
                context.require_one_id_space(f"it has {cells[0]} rows and {cells[1]} columns")
            return None
        could_be_row = len(cells) == width and not context.options.header
        if could_be_row and context.in_parts:
            return None
        rows = int(cells[-1]) if len(cells) > 1 else None
        ids = {cell for record in records[1:] for cell in record.cells[:2]}
        size = cls(records[0], int(cells[0]), rows, could_be_row, len(ids))
        return None if could_be_row and size._is_ruled_out(ids, len(records) - 1) else size

    def _is_ruled_out(self, ids: set[str], rows: int) -> bool:
        """By the first rows alone, which spares most files the wait."""
        declared = self.rows or 0
        if are_integers(ids) and max(map(int, ids)) <= self.accounts:
            return 2 * declared < rows and declared <= self.accounts + 1
        could_count_them = self.accounts == len(ids) or declared >= _BEYOND_COINCIDENCE
        return declared < rows or self.accounts > 2 * declared or not could_count_them

    def is_size(self, tally: Tally, context: Context) -> bool:
        """Decide, now that the other rows have been counted, and report it."""
        line = f"Line {self.record.line} ({shown(' '.join(self.record.cells))})"
        counts_them = self.accounts == self.sampled_accounts and tally.rows >= 10
        fits = tally.fits(self.accounts) or counts_them
        if not self.could_be_row:
            if not (fits or self.rows == tally.rows or context.options.header):
                raise FormatError(
                    f"{line} is not as wide as the rows, and does not give their size either. "
                    "Correct it, or set `header` to true to skip it.",
                    "header",
                )
        else:
            assert self.rows is not None
            is_many = tally.rows >= _BEYOND_COINCIDENCE
            is_exact = self.rows == tally.rows
            stands_out = fits and self.rows > self.accounts + 1 and tally.rows >= 5
            reaches = tally.largest >= self.accounts - 1
            if not (
                (is_exact and (fits or (is_many and self.accounts <= 2 * self.rows)))
                or (fits and is_many and 2 * self.rows == tally.rows)
                or (stands_out and (reaches or is_many))
            ):
                if stands_out:
                    context.warn(
                        "size line",
                        f"{line} was read as a row. If it counts the accounts and the edges, set "
                        "`header` to true.",
                    )
                return False
            if not (is_exact and is_many and fits):
                context.warn(
                    "size line",
                    f"{line} was read as the numbers of accounts and edges. If it is a row, set "
                    "`header` to false.",
                )
        context.rows.detected["header"] = "true, a line of sizes"
        check_row_count(self.rows, tally.rows, context)
        return True
