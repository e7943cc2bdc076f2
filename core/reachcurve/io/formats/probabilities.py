"""Read a column as retweet probabilities, or keep the reason why it is not one."""

from collections.abc import Callable, Iterable

import polars as pl

from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.headers import Role, find_name, role_of
from reachcurve.runtime.arrays import Floats
from reachcurve.runtime.errors import FormatError


def to_numbers(cells: pl.Series) -> pl.Series:
    """Float64, null where a cell is no number. `0,25` and `25%` are both a quarter."""
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64)
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
        return pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    cells = cells.cast(pl.String)
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() == cells.null_count():
        return numbers
    cells = cells.str.normalize("NFKC").str.strip_chars().str.replace(",", ".", literal=True)
    percent = cells.str.extract(r"^(\S+?)\s*%$").cast(pl.Float64, strict=False) / 100
    return cells.cast(pl.Float64, strict=False).fill_null(percent)


def read_probabilities(
    cells: pl.Series, context: Context, describe: Callable[[int], str]
) -> Floats | None:
    """The values, if all so far lie within [0, 1]. `describe` says where a row is."""
    if context.rows.probability_refusal is not None:
        return None
    numbers = to_numbers(cells).to_numpy()
    valid = (numbers >= 0) & (numbers <= 1)
    context.saw_fraction = context.saw_fraction or bool(((numbers > 0) & (numbers < 1)).any())
    if valid.all():
        return numbers
    has_counts = bool((numbers > 1).any())
    row = int((numbers > 1).argmax() if has_counts else valid.argmin())
    name = context.probability_column or ""
    column = f"Column {name if name.isdigit() else shown(name)}"
    is_promised = role_of(name) is Role.PROBABILITY
    if cells.dtype.is_nested() or cells[row] in (None, ""):
        reason = f"{column} has no value {describe(row)}."
    else:
        reason = f"{column} holds {shown(cells[row])} {describe(row)}, which is not within [0, 1]."
        if has_counts and not is_promised:
            reason += " Counts and ratings are not probabilities."
    refuse_probabilities(context, reason)
    if is_promised or (context.saw_fraction and not has_counts):
        context.warn("probability", f'{reason} So `p: "column"` cannot be used.')
    return None


def refuse_probabilities(context: Context, reason: str) -> None:
    """An error if the import asked for them; otherwise kept for a study that does."""
    if context.options.probability is not None:
        raise FormatError(
            f"{reason} Set `probability` to another column, or leave it out.", "probability"
        )
    if context.rows.probability_refusal is None:
        context.rows.probability_refusal = (
            f"{reason} Give p as a number or as `weighted`, or import the graph again with "
            "`probability` set to a column of values within [0, 1]."
        )


def could_be_probability(name: str, context: Context) -> bool:
    """Whether an edge attribute is worth keeping until `choose_attribute` decides."""
    if (wanted := context.options.probability) is not None:
        return bool(find_name([name], wanted))
    return role_of(name) in (Role.PROBABILITY, Role.WEIGHT) or name == "value"


def choose_attribute(names: Iterable[str], context: Context) -> str | None:
    """The edge attribute that holds the probabilities, if one does."""
    kept = [name for name in names if could_be_probability(name, context)]
    for role in (Role.PROBABILITY, Role.WEIGHT):
        kept = [name for name in kept if role_of(name) is role] or kept
    if len(kept) == 1:
        context.probability_column = kept[0]
        return kept[0]
    if kept:
        reason = f"Any of {', '.join(map(shown, kept[:5]))} could be the probabilities."
    elif context.options.probability is not None:
        reason = f"No edge has the attribute {shown(context.options.probability)}."
    else:
        reason = "The edges have no probability or weight."
    refuse_probabilities(context, reason)
    return None


def report_probabilities(context: Context) -> None:
    """Once every row has been read."""
    name = context.probability_column
    if name is None:
        refuse_probabilities(context, "The input has no probabilities or weights.")
    elif context.rows.probability_refusal is None:
        context.detect("probability", name)
        if not context.saw_fraction and role_of(name) is not Role.PROBABILITY:
            context.warn(
                "probability",
                f"Column {shown(name)} holds only 0 or 1. If these are counts rather than "
                'probabilities, do not use `p: "column"`.',
            )
