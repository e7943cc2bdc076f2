"""Read a column as how often each row was seen: its retweets, mentions or messages."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import polars as pl

from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.headers import find_name, squashed
from reachcurve.io.formats.probabilities import to_numbers
from reachcurve.io.formats.records import is_number
from reachcurve.io.formats.table import SAMPLE_ROWS
from reachcurve.runtime.arrays import UInt32s
from reachcurve.runtime.errors import FormatError

_WEIGHT = "(?:edge)?(?:w|weights?)|value"  # which may as well be a probability
_COUNT = re.compile(f"{_WEIGHT}|(?:edge)?counts?|n|cnt|num|freq|frequency|times")
# In a table of tweets these describe the post, not the arc.
_COUNT_OF_POSTS = re.compile(
    r"(?:n|num|numberof|total)?(?:retweet|rt|repost|mention|repl(?:y|ie)|message|interaction)s?"
    r"(?:count)?"
)
_SMALLEST_YEAR = 1000  # some arc is always seen only a few times


def could_count(name: str, is_alone: bool = True) -> bool:
    """`is_alone` if the table has no other column beside the accounts."""
    key = squashed(name)
    return bool(_COUNT.fullmatch(key) or (is_alone and _COUNT_OF_POSTS.fullmatch(key)))


def seem_counts(cells: Sequence[str], name: str = "value") -> bool:
    """Under a name that can only mean a count, a few faulty cells do not hide that it is one."""
    if could_count(name) and not re.fullmatch(_WEIGHT, squashed(name)):
        return 2 * sum(map(is_number, cells)) > len(cells)
    if not cells or not all(re.fullmatch(r"[1-9][0-9]{0,8}(?:\.0*)?", cell) for cell in cells):
        return False
    return min(map(float, cells)) < _SMALLEST_YEAR


def could_be_count(name: str, context: Context) -> bool:
    """Whether an edge attribute may hold the counts."""
    wanted = context.options.count
    return could_count(name) if wanted is None else bool(find_name([name], wanted))


def choose_count_attribute(
    names: Iterable[str], sample: Callable[[str], Sequence[str]], context: Context
) -> str | None:
    wanted = context.options.count
    kept = [
        name
        for name in names
        if could_be_count(name, context) and (wanted is not None or seem_counts(sample(name)))
    ]
    if not kept and wanted is not None and wanted.lower() != "none":
        raise FormatError(f"No edge has the attribute {shown(wanted)}. Correct `count`.", "count")
    if len(kept) != 1:
        return None
    context.detect("count", kept[0])
    return kept[0]


def values_count(sample: Sequence[str], context: Context) -> bool:
    """Whether the entries of a matrix, which go by the name `value`, are counts."""
    return choose_count_attribute(["value"], lambda _: sample, context) is not None


def matrix_values(values: pl.Series, context: Context) -> dict[str, pl.Series]:
    """The entries of a matrix, as what they may stand for."""
    context.probability_column = "value"
    is_counted = values_count(list(map(str, values.head(SAMPLE_ROWS))), context)
    return {"probability": values} | ({"count": values} if is_counted else {})


def read_counts(
    cells: pl.Series, context: Context, describe: Callable[[int], str]
) -> UInt32s | None:
    """The values, if all so far are counts. `describe` says where a row is."""
    if context.rows.counts_are_void:
        return None
    if cells.dtype == pl.String and cells.cast(pl.UInt32, strict=False).has_nulls():
        cells = _without_thousands_marks(cells)
    numbers = to_numbers(cells).to_numpy()
    valid = (numbers >= 0) & (numbers < 2**32) & (numbers == np.floor(numbers))
    if valid.all():
        return numbers.astype(np.uint32)
    row = int(valid.argmin())
    column = shown(context.rows.detected.pop("count", "value"))
    cell = shown(cells.to_list()[row] or "")
    fault = f"Column {column} holds {cell} {describe(row)}, which is no count."
    if context.options.count is not None:
        raise FormatError(f"{fault} Set `count` to a column of whole numbers from 0.", "count")
    context.rows.counts_are_void = True
    context.warn("count", f"{fault} So each row counts once.")
    return None


def _without_thousands_marks(cells: pl.Series) -> pl.Series:
    """A count has no decimals, so `1.000` is a thousand, unless every cell is written so."""
    if cells.str.contains(r"^\d+[.,]000$").all():
        return cells
    grouped = cells.str.contains(r"^[1-9]\d{0,2}([.,\s]\d{3})+$").fill_null(False)
    return cells.str.replace_all(r"\D", "").zip_with(grouped, cells)
