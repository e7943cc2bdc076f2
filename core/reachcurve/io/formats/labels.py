"""Account ids are labels. Turn a column of any type into them."""

import numpy as np
import polars as pl

from reachcurve.graph.spelling import LEADING_AT, ZERO_DECIMALS
from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.suspicions import Where, notice_damage
from reachcurve.runtime.errors import FormatError

PADDING = " \t\n\xa0\u200b\u3000\ufeff"


def to_labels(cells: pl.Series, context: Context, where: Where) -> pl.Series:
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
    if context.options.merge_ids:
        cells = merged_labels(cells)
    if (numbers_or_none := _canonical_numbers(cells)) is not None:
        return numbers_or_none
    lengths = cells.str.len_bytes().to_numpy()
    if len(cells) and lengths.min() == 0:
        raise _missing(where(int(lengths.argmin())))
    if lengths.max(initial=0) > limits.ID_BYTES:
        raise FormatError(
            f"The id on {where(int(lengths.argmax()))} is longer than the limit of "
            f"{limits.ID_BYTES:,} bytes. If the column holds no ids, set `source` and `target`."
        )
    if (cells.str.len_chars().to_numpy() != lengths).any():
        cells = _composed(cells, context, where)
    notice_damage(cells, context, where)
    return cells


def merged_labels(cells: pl.Series) -> pl.Series:
    """Text ids as `merge_ids` spells them."""
    cells = cells.str.replace(LEADING_AT, "${1}").str.replace(ZERO_DECIMALS, "${1}")
    return cells.str.to_lowercase()


def label_of(value: object) -> str:
    """The id that a Python value stands for; empty for none."""
    if value is None or (isinstance(value, float | np.floating) and np.isnan(value)):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).encode(errors="backslashreplace").decode()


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


def _whole_numbers(cells: pl.Series, context: Context, where: Where) -> pl.Series:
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


def _composed(cells: pl.Series, context: Context, where: Where) -> pl.Series:
    """Spellings that nobody could tell apart are one account."""
    composed = cells.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
    for row in (composed != cells).arg_true().head(1):
        context.warn(
            "composed ids",
            f"The id {shown(composed[row])} on {where(row)} has a separate accent or a no-break "
            "space. It and any like it were given their usual spelling (Unicode NFC).",
        )
    return composed
