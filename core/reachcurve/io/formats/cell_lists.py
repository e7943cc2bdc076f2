"""Cells that list several accounts: `['a', 'b']`, `a;b`, `@a @b`, or a column of a list type."""

import re
from collections.abc import Collection, Sequence

import polars as pl

from reachcurve.io.formats.kinds import filled
from reachcurve.io.formats.labels import PADDING

_MARKS = ",;| "
_BRACKETED = r"(?s)^(?:c?\((.*)\)|\[(.*)\]|\{(.*)\}|character\(0\)|set\(\))$"  # R's too
_QUOTED = re.compile(r'"[^"]*"')  # as Neo4j's browser wraps each text


def is_wrapped(cells: Sequence[str]) -> bool:
    """Whether the cells' own syntax says that they are more than a bare id."""
    values = filled(cells)
    if any(cell.startswith('c("') for cell in values):  # R writes a list of one without its c(…)
        return True
    # Every cell, since `[deleted]` among names is no list.
    return bool(values) and all(re.match(_BRACKETED, c) or _QUOTED.fullmatch(c) for c in values)


def find_separator(cells: Sequence[str], others: Collection[str]) -> str | None:
    """What separates the accounts in these cells. `others` are accounts from another column."""
    values = set(filled(cells))
    if is_wrapped(cells):
        bare = re.sub(r""""[^"]*"|'[^']*'""", "", "\n".join(values))
        return next((mark for mark in _MARKS if mark in bare), ",")
    joined = "".join(values)
    for mark in (mark for mark in _MARKS if mark in joined):
        lists = [pieces(cell, mark) for cell in values if mark in cell]
        # Where the other column has the mark too, it is part of names, as in `Lee, Ann`.
        if any(mark in other for other in others):
            continue
        listed = [piece for row in lists for piece in row]
        known = {*others, *(cell for cell in values if mark not in cell)}
        if 2 * sum(piece in known for piece in listed) > len(listed):
            return mark
        is_number = all(
            re.fullmatch(r"\d{1,3}([, ]\d{3})+|\d+,\d+", c) for c in values if mark in c
        )
        are_ids = all(re.fullmatch(r"@\S+|\d+", piece) for piece in listed)
        are_words = mark != " " and not any(" " in piece for piece in listed)
        is_varied = len({len(row) for row in lists}) > 1
        if (are_ids or (are_words and is_varied)) and not is_number:
            return mark
    return None


def pieces(cell: str, separator: str) -> list[str]:
    """As `split_cells`, for one cell of a sample."""
    if match := re.match(_BRACKETED, cell):
        cell = "".join(filter(None, match.groups()))
    return [_unquoted(piece.strip(PADDING)) for piece in re.findall(_piece(separator), cell)]


def split_cells(cells: pl.Series, separator: str) -> pl.Series:
    """A list of accounts for each cell."""
    inner = cells.cast(pl.String).str.replace(_BRACKETED, "${1}${2}${3}")
    piece = pl.element().str.strip_chars(PADDING)
    unquoted = piece.str.replace(r"""^(?:"(.*)"|'(.*)')$""", "${1}${2}")
    return inner.str.extract_all(_piece(separator)).list.eval(unquoted)


def _piece(separator: str) -> str:
    mark = r"\s" if separator == " " else f"\\x{ord(separator):02x}"
    return rf""""[^"]*"|'[^']*'|[^{mark}\s][^{mark}]*"""


def _unquoted(piece: str) -> str:
    return piece[1:-1] if len(piece) > 1 and piece[0] == piece[-1] in "'\"" else piece
