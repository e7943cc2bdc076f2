"""Account ids are labels. Turn a column of any type into them, and notice ruined ones."""

from collections.abc import Callable

import numpy as np
import polars as pl

from reachcurve.errors import FormatError
from reachcurve.formats import limits
from reachcurve.formats.context import Context, shown

PADDING = " \t\n\xa0\u200b\u3000\ufeff"
_RUINED = r"^(\d([.,]\d+)?[eE]\+[1-9]\d|#(NAME\?|N/A|VALUE!|REF!|NUM!))$"
_SPREADSHEET_DIGITS = 15


def to_labels(cells: pl.Series, context: Context, where: Callable[[int], str]) -> pl.Series:
    """String, or UInt64 where that spells the same. `where` names the place of a row."""
    if cells.dtype.is_float():
        cells = _whole_numbers(cells.fill_nan(None), context, where)
    if cells.null_count():
        raise _missing(where(cells.is_null().arg_true()[0]))
    if cells.dtype.is_integer():
        numbers = cells.cast(pl.UInt64, strict=False)
        if not numbers.null_count():
            return numbers
    cells = _as_text(cells)
    if (numbers_or_none := _canonical_numbers(cells)) is not None:
        return numbers_or_none
    lengths = cells.str.len_bytes().to_numpy()
    if lengths.min() == 0:
        raise _missing(where(int(lengths.argmin())))
    if lengths.max() > limits.ID_BYTES:
        raise FormatError(
            f"The id on {where(int(lengths.argmax()))} is longer than the limit of "
            f"{limits.ID_BYTES:,} bytes. If the column holds no ids, set `source` and `target`."
        )
    _notice_damage(cells, context, where)
    return cells


def label_of(value: object) -> str:
    """The id that a Python value stands for; empty for none."""
    if value is None or (isinstance(value, float | np.floating) and np.isnan(value)):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).encode(errors="backslashreplace").decode()


def warn_of_ruin(label: object, place: str, context: Context) -> None:
    context.warn(
        "ruined ids",
        f"The id {shown(label)} on {place} looks ruined by a spreadsheet, which rounds long "
        "numbers or rewrites them in scientific notation, so different accounts may have been "
        "merged. Export the data again with the ids as text.",
    )


def notice_rounding(numbers: pl.Series, context: Context, where: Callable[[int], str]) -> None:
    """A spreadsheet keeps 15 digits of a long id and fills the rest with zeros."""
    values = numbers.head(1000).to_numpy()
    long = np.flatnonzero(values >= 10 ** (_SPREADSHEET_DIGITS + 2))
    if len(np.unique(values[long])) > 1 and not (values[long] % 1000).any():
        warn_of_ruin(values[long[0]], where(int(long[0])), context)


def _missing(place: str) -> FormatError:
    return FormatError(
        f"An account is missing on {place}. Fill it in or remove the row; if the accounts are in "
        "other columns, set `source` and `target`."
    )


def _as_text(cells: pl.Series) -> pl.Series:
    if not (cells.dtype.is_nested() or cells.dtype.is_temporal()):
        try:
            return cells.cast(pl.String)
        except pl.exceptions.PolarsError:
            pass
    raise FormatError(
        f"A column of type {cells.dtype} cannot hold account ids. Set `source` and `target` to "
        "columns of text or whole numbers.",
        "source",
    )


def _canonical_numbers(cells: pl.Series) -> pl.Series | None:
    if len(cells) and not cells[0].isdigit():
        return None
    numbers = cells.cast(pl.UInt64, strict=False)
    if numbers.null_count():
        return None
    # Any other spelling, such as 007 or +7, is longer than the number needs.
    smallest_of_length = np.array([0, 0, *(10**power for power in range(1, 20))], np.uint64)
    lengths = cells.str.len_bytes().to_numpy()
    if lengths.max(initial=0) > 20 or (numbers.to_numpy() < smallest_of_length[lengths]).any():
        return None
    return numbers


def _whole_numbers(cells: pl.Series, context: Context, where: Callable[[int], str]) -> pl.Series:
    exact_below = 2.0 ** (24 if cells.dtype == pl.Float32 else 53)
    if len(rounded := (cells.abs() >= exact_below).arg_true()):
        context.warn(
            "ruined ids",
            f"The ids are floating-point numbers, too coarse for {cells[rounded[0]]:.0f} on "
            f"{where(rounded[0])}: as in a spreadsheet, different accounts may have been merged. "
            "Load the ids as text or integers.",
        )
    numbers = cells.cast(pl.Int128, strict=False)
    if len(broken := (numbers.cast(cells.dtype).ne_missing(cells)).arg_true()):
        raise FormatError(
            f"{cells[broken[0]]} on {where(broken[0])} is no account id. Set `source` and "
            "`target` to the two columns of accounts.",
            "source",
        )
    return numbers


def _notice_damage(cells: pl.Series, context: Context, where: Callable[[int], str]) -> None:
    suspects = cells.str.contains(r"[+#\n]|\.0$").arg_true()
    found = cells.gather(suspects)
    for row in suspects.filter(found.str.contains(_RUINED)).head(1):
        warn_of_ruin(cells[row], where(row), context)
    for row in suspects.filter(found.str.contains(r"^\d+\.0$")).head(1):
        context.warn(
            "decimal ids",
            f"The id {shown(cells[row])} on {where(row)} is written as a decimal number. Ids are "
            f"labels, so it is not the account {shown(cells[row][:-2])}.",
        )
    for row in suspects.filter(found.str.contains("\n", literal=True)).head(1):
        context.warn("broken ids", f"The id {shown(cells[row])} on {where(row)} spans lines.")
