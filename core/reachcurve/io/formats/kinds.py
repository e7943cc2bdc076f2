"""What kind of value a column holds, judged by a sample of its cells."""

import re
from collections.abc import Sequence
from enum import Enum

from reachcurve.io.formats.missing import MISSING_MARKS
from reachcurve.io.formats.records import is_number


class Kind(Enum):
    """Each value is how a message speaks of such cells."""

    EMPTY = "nothing"
    FLAG = "true or false"
    DATE = "dates"
    LINK_WORD = "a word or sign that links two accounts"
    RECORD = "whole records, which cannot hold account ids until one field is picked"
    INTEGER = "whole numbers"
    FRACTION = "fractions"
    TEXT = "text"


_FORMS = {
    Kind.FLAG: re.compile(r"true|false|yes|no", re.IGNORECASE),
    Kind.DATE: re.compile(
        r"\d{4}[-/]\d\d?[-/]\d\d?(?:[ T].*)?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}(?:,? .*)?"
        r"|(?:\w{3},? )?(?:\w{3} \d\d?,?|\d\d? \w{3}) (?:\d{4}|\d\d:\d\d).*|\d\d?:\d\d(?::\d\d)?"
    ),
    Kind.LINK_WORD: re.compile(r"[-=<>:|→]+|follows?", re.IGNORECASE),
    Kind.RECORD: re.compile(r"""(?:\([\w:` ]*)?\{\s*["']?\w+["']?\s*:.*\}\)?""", re.DOTALL),
    # Spreadsheets and pandas write long or gappy ids as 9.06E+17 and 7.0.
    Kind.INTEGER: re.compile(
        r"[-+]?\d+(?:\.0+)?|\d(?:[.,]\d+)?[eE]\+\d\d|\d{1,3}(?:[,. ]\d{3}){2,}"
    ),
}


def filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell and cell.lower() not in MISSING_MARKS]


def kind_of(cells: Sequence[str]) -> Kind:
    if not (values := set(filled(cells))):
        return Kind.EMPTY
    for kind, form in _FORMS.items():
        if all(map(form.fullmatch, values)):
            return kind
    return Kind.FRACTION if all(map(is_number, values)) else Kind.TEXT


def cells_of(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in rows]


def numbers_rows(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1, as the index of pandas or R does."""
    if len(cells) < 3 or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def are_epochs(cells: Sequence[str]) -> bool:
    """Whether the cells could be times from 2001 to 2033, in seconds or milliseconds."""
    is_varied = len(set(cells)) > max(len(cells) / 2, 2)
    return is_varied and all(re.fullmatch(r"1\d{9}(?:\d{3})?", cell) for cell in cells)
