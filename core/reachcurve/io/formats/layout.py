"""Where a table begins: below its titles, and below a header or two if it has any."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.headers import (
    Role,
    could_name_accounts,
    find_name,
    is_surely_header,
    named_pairs,
    role_of,
)
from reachcurve.io.formats.records import Record, is_number, usual_width
from reachcurve.runtime.errors import FormatError
from reachcurve.schema.graphs import ImportOptions

MOST_TITLE_ROWS = 30
_LOOK_LIKE_NOTHING = {"na", "n/a", "nan", "null", "none", "nil", "true", "false", "inf"}


class Layout(NamedTuple):
    names: list[str] | None
    width: int
    body: list[Record]  # the sample's rows of data
    last_skipped: int  # the line of the last title or header, or 0


def names_the_columns(cells: Sequence[str], options: ImportOptions) -> bool:
    wanted = [name for name in (options.source, options.target) if name and not name.isdigit()]
    if wanted and len(cells) > 1 and all(find_name(cells, name) for name in wanted):
        return True
    return is_surely_header(cells)


def find_layout(records: list[Record], context: Context, unit: str = "line") -> Layout:
    options = context.options
    if options.header is False:
        context.detect("header", "false")
        return Layout(None, usual_width(row.cells for row in records), records, 0)
    start = _sure_header(records, options)
    has_header = start is not None
    if start is None:
        start = _count_titles(records)
        has_header = options.header or _seems_header(records[start], records[start + 1 :], context)
    if titles := records[:start]:
        more = f" and {start - 1} more" if start > 1 else ""
        context.warn(
            "titles",
            f"Skipped a title above the table: {unit} {titles[0].line} "
            f"({shown(' '.join(filter(None, titles[0].cells)))}){more}.",
        )
    context.detect("header", "true" if has_header else "false")
    if not has_header:
        body = records[start:]
        return Layout(
            None, usual_width(row.cells for row in body), body, titles[-1].line if titles else 0
        )
    header, *body = records[start:]
    names, last = header.cells, header.line
    if body and _is_second_header(names, body[0], body[1:]):
        last = body[0].line
        cells = shown(", ".join(body.pop(0).cells))
        context.warn("second header", f"Skipped {unit} {last} ({cells}) as a second header row.")
    names = _name_every_column(names, body, context)
    return Layout(names, len(names), body, last)


def _name_every_column(names: list[str], body: list[Record], context: Context) -> list[str]:
    """Rows may be wider than their header in two ways. In any other, they will be refused."""
    if _has_row_names(names, body):
        context.warn("unnamed", "The header leaves out the first column, which numbers the rows.")
        return ["", *names]
    width = usual_width(row.cells for row in body)
    extra = [cell for row in body for cell in row.cells[len(names) :] if cell]
    if len(names) == 2 < width and extra and all(map(is_number, extra)):
        context.warn("unnamed", f"The header names 2 columns, but the rows have {width}.")
        return names + [str(column + 1) for column in range(2, width)]
    return names


def _filled(record: Record) -> list[str]:
    return [cell for cell in record.cells if cell]


def _ids(records: Sequence[Record]) -> set[str]:
    return {cell for record in records for cell in record.cells[:2]}


def _sure_header(records: list[Record], options: ImportOptions) -> int | None:
    for index, record in enumerate(records[:MOST_TITLE_ROWS]):
        if names_the_columns(record.cells, options):
            below = records[index + 1 :]
            if any(
                len(row.cells) != len(record.cells) and names_the_columns(row.cells, options)
                for row in below[:1]
            ):
                continue  # a title with the words `from` and `to` in it
            accounts = _ids(below)
            for above in map(_filled, records[:index]):
                if len(above) == len(record.cells) and (
                    all(map(is_number, above[:2])) or not accounts.isdisjoint(above[:2])
                ):
                    return None  # rows of data come first, so this is one too
            return index
    return None


def _count_titles(records: list[Record]) -> int:
    width = usual_width(row.cells for row in records[len(records) // 2 :])
    for index, record in enumerate(records[:MOST_TITLE_ROWS]):
        filled, below = _filled(record), records[index + 1 :]
        is_prose = len(record.cells) != width and _are_numbers(below[-3:], 0, 1)
        if not below or is_number(filled[0]) or filled[0] in _ids(below):
            return index
        if len(filled) > 1 and (not is_prose or all(map(could_name_accounts, filled[:2]))):
            return index
    return 0


def _are_numbers(records: Sequence[Record], *columns: int) -> bool:
    cells = [row.cells[c] for row in records for c in columns if c < len(row.cells)]
    return any(cells) and all(is_number(cell) for cell in cells if cell)


def _is_word(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in _LOOK_LIKE_NOTHING


def _seems_header(record: Record, below: list[Record], context: Context) -> bool:
    cells = record.cells
    if len(cells) < 2:
        return False
    if not cells[0] and len(_filled(record)) > 1 and all(row.cells[0] for row in below):
        return True  # above the row numbers that pandas and R write
    for column, cell in enumerate(cells[2:], 2):
        is_heading = cell and _is_word(cell) and _are_numbers(below, column)
        if is_heading and (role_of(cell) or not any(map(is_number, cells[:2]))):
            return bool(role_of(cell)) or _ids(below).isdisjoint(cells[:2])
    accounts = _ids(below)
    if not accounts.isdisjoint(cells[:2]) or not all(map(_is_word, cells[:2])):
        return False
    shapes = {re.sub(r"\d+", "0", cell) for cell in accounts}
    if sum(map(could_name_accounts, cells)) > 1 or all(map(role_of, cells[:2])):
        return not any(re.sub(r"\d+", "0", cell) in shapes for cell in cells[:2])  # user1, user2
    row = shown(", ".join(cells))
    if _are_numbers(below, 0, 1):
        context.warn("header", f"Took {row} for a header. If it is a row, set `header` to false.")
        return True
    if len(below) >= 4 and _hang_together(below):
        context.warn(
            "header",
            f"Took the first row, {row}, for two accounts, though no row near it names either. "
            "If it is a header, set `header` to true.",
        )
    return False


def _hang_together(records: list[Record]) -> bool:
    """Whether accounts recur so much that a row of two strangers stands out."""
    return len(_ids(records)) <= 1.2 * len(records)


def _is_second_header(names: list[str], record: Record, below: list[Record]) -> bool:
    """Units, types or a translation under the names."""
    if record.cells == names:
        return True
    pair = next(iter(named_pairs(names)), (0, 1))
    if not below or len(record.cells) <= max(pair):
        return False
    ends = [record.cells[column] for column in pair]
    accounts = {row.cells[column] for row in below for column in pair if column < len(row.cells)}
    if not accounts.isdisjoint(ends) or not all(map(_is_word, ends)):
        return False
    if not any(ends):
        return not any(map(is_number, record.cells))
    if all(re.fullmatch(r"[(\[].*[)\]]|-|", end) for end in ends):
        return True
    if all(could_name_accounts(end) for end in ends) and not any(
        map(could_name_accounts, accounts)
    ):
        return not any(role_of(end) in (Role.FIRST, Role.SECOND) for end in ends)
    has_heading = any(
        cell.isalpha() and _is_word(cell) and _are_numbers(below, column)
        for column, cell in enumerate(record.cells)
        if column not in pair
    )
    return len(below) >= 5 and all(ends) and (has_heading or _are_numbers(below, *pair))


def _has_row_names(names: list[str], body: list[Record]) -> bool:
    """R's `write.table` numbers the rows, in a first column that the header leaves out."""
    return len(body) > 1 and all(
        len(row.cells) == len(names) + 1
        and row.cells[0] == str(number)
        and row.cells[-1]
        and not (len(names) == 2 and re.fullmatch(r"\d*[.,]\d+", row.cells[2]))
        for number, row in enumerate(body, 1)
    )


def no_rows() -> FormatError:
    return FormatError("The file is empty: it holds no rows of accounts. Export it again.")
