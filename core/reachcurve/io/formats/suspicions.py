"""Warnings about ids that were probably altered on their way here. The ids stay as they are."""

from collections.abc import Callable

import numpy as np
import polars as pl

from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.missing import MISSING_MARKS

Where = Callable[[int], str]

SPREADSHEET_ERROR = r"#(NAME\?|N/A|VALUE!|REF!|NUM!|DIV/0!|NULL!)"
_RUINED = rf"^(\d([.,]\d+)?[eE]\+[1-9]\d|{SPREADSHEET_ERROR})$"
_FORMATTED = r"^(\d+[.,]\d+|\d{1,3}([., ]\d{3})+|\d([.,]\d+)?[eE][-+]\d\d)$"
_SPREADSHEET_DIGITS = 15
_COMPARED_ROWS = 20_000


def warn_of_ruin(label: object, place: str, context: Context) -> None:
    context.warn(
        "ruined ids",
        f"The id {shown(label)} on {place} looks ruined by a spreadsheet, which rounds long "
        "numbers or rewrites them in scientific notation, so different accounts may have been "
        "merged. Export the data again with the ids as text.",
    )


def notice_damage(labels: pl.Series, context: Context, where: Where) -> None:
    """In any String column of ids."""
    suspects = labels.str.contains(r"^#|\n|^\d[\d., ]*([., ]|[eE][-+])\d+$").arg_true()
    found = labels.gather(suspects)
    is_ruined = found.str.contains(_RUINED)
    for row in suspects.filter(is_ruined).head(1):
        warn_of_ruin(labels[row], where(row), context)
    for row in suspects.filter(found.str.contains(_FORMATTED) & ~is_ruined).head(1):
        context.warn(
            "formatted ids",
            f"The id {shown(labels[row])} on {where(row)} looks like a formatted number. Ids are "
            "labels, so each spelling of a number is another account, unless `merge_ids` is set.",
        )
    for row in suspects.filter(found.str.contains("\n", literal=True)).head(1):
        context.warn("broken ids", f"The id {shown(labels[row])} on {where(row)} spans lines.")


def notice_strays(first: pl.Series, second: pl.Series, context: Context, where: Where) -> None:
    """A few words among numbers, such as `Total` under the last row."""
    if first.dtype == second.dtype == pl.UInt64 or not any(
        str(labels[len(labels) // 2]).isdigit() for labels in (first, second)
    ):
        return
    words = [
        (labels, labels.str.contains("[^0-9-]").arg_true())
        for labels in (first, second)
        if labels.dtype == pl.String
    ]
    if sum(len(rows) for _, rows in words) <= len(first) / 4:
        for labels, rows in words:
            for row in rows.head(1):
                context.warn(
                    "stray ids",
                    f"Most ids are numbers, but {shown(labels[row])} on {where(row)} is not. It "
                    "was read as an account.",
                )


def notice_in_first_rows(
    first: pl.Series, second: pl.Series, context: Context, where: Where
) -> None:
    """Checks that cost too much for every row, or that the first rows settle."""
    for labels in (first, second):
        if labels.dtype == pl.UInt64:
            _notice_rounding(labels, context, where)
    if pl.String in (first.dtype, second.dtype):
        ends = [labels.head(_COMPARED_ROWS).cast(pl.String) for labels in (first, second)]
        distinct = pl.concat(ends).unique().sort()
        _notice_twins(distinct, context)
        _notice_missing_marks(distinct, context)


def _notice_missing_marks(labels: pl.Series, context: Context) -> None:
    if marks := labels.filter(labels.str.to_lowercase().is_in(list(MISSING_MARKS))).to_list():
        context.warn(
            "missing marks",
            f"{shown(marks[0])} was read as an account, but it looks like a missing value. To skip "
            f"its rows, set `missing` to {','.join(marks)}.",
        )


def _notice_rounding(numbers: pl.Series, context: Context, where: Where) -> None:
    """A spreadsheet keeps 15 digits of a long id and fills the rest with zeros."""
    values = numbers.head(_COMPARED_ROWS).to_numpy()
    long = np.flatnonzero(values >= 10 ** (_SPREADSHEET_DIGITS + 2))
    if len(set(values[long].tolist())) > 1 and not (values[long] % 1000).any():
        warn_of_ruin(values[long[0]], where(int(long[0])), context)


def _notice_twins(labels: pl.Series, context: Context) -> None:
    keys = labels.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"^@|\.$|['’]", "")
    for key in keys.filter(keys.is_duplicated()).head(1):
        one, other = labels.filter(keys == key).head(2)
        context.warn(
            "twin ids",
            f"{shown(one)} and {shown(other)} differ only in letter case or punctuation. Ids are "
            "labels, so they are two accounts. `merge_ids` joins ids that differ in case or an @.",
        )
