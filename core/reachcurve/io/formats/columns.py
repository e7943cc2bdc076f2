"""What each column of a table of arcs is for, and which way a row points."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from reachcurve.io.formats import cell_lists
from reachcurve.io.formats.account_columns import find_account_columns
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.counts import could_count, seem_counts
from reachcurve.io.formats.exports import refuse_known_export
from reachcurve.io.formats.headers import Pair, Role, named_pairs, role_of, roles_of, squashed
from reachcurve.io.formats.kinds import cells_of, filled
from reachcurve.io.formats.probabilities import refuse_probabilities
from reachcurve.io.formats.records import DELIMITER_NAMES, given_delimiter
from reachcurve.io.formats.table import Table
from reachcurve.runtime.errors import FormatError


@dataclass(frozen=True)
class Columns:
    # `first` and `second`; and any of `probability`, `count`, and `kind`, which says of each row
    # whether it is undirected.
    used: dict[str, int]
    separators: dict[str, str] = field(default_factory=dict)  # of ends whose cells list accounts
    # Where it stands in for the target, or is empty so often that this is no slip.
    first_may_be_empty: bool = False


def choose_columns(table: Table, context: Context, usual: Pair | None = None) -> Columns:
    """Apply the options, judge the rest by the names and the first rows, and report it.

    `usual` are the columns of accounts where the format itself settles them.
    """
    if table.width < 2:
        refuse_known_export(table, context)
        raise FormatError("The table has only one column, but a row needs two accounts.")
    table = table._replace(names=_agree_with_first_part(table, context))
    # A later part may be too short to judge, and must not be read otherwise than the first.
    header = (table.width, *(table.names or ()))
    earlier = context.account_columns.get(header)
    pair = earlier or _given_pair(table, context) or usual or find_account_columns(table, context)
    if table.sample:
        context.account_columns[header] = pair
    if table.names is not None:
        pair = _orient(pair, table.names, context)
    kinds = [c for c, name in enumerate(table.names or ()) if role_of(name) is Role.KIND]
    count = _count_column(table, pair, context)
    others = {
        "probability": _probability_column(table, pair, context),
        "count": count,
        "kind": next((column for column in reversed(kinds) if column not in pair), None),
    }
    for option, chosen in zip(("source", "target"), pair, strict=True):
        context.detect(option, table.name(chosen))
    used = pair._asdict() | {role: column for role, column in others.items() if column is not None}
    is_often_empty = cells_of(table.sample, pair.first).count("") > 1
    is_turned = pair.first > pair.second
    return Columns(used, _separators(table, pair, context), is_turned or is_often_empty)


def _agree_with_first_part(table: Table, context: Context) -> Sequence[str] | None:
    names, earlier = table.names, context.column_names
    if earlier is None:
        context.column_names = None if names is None else list(names)
    elif names is None and table.width == len(earlier):
        return earlier
    elif sorted(map(squashed, names or ())) != sorted(map(squashed, earlier)):
        raise FormatError(
            f"Its columns are not those of the first part ({', '.join(map(shown, earlier[:20]))}). "
            "Keep only the parts of one table together."
        )
    elif not named_pairs(earlier) and list(names or ()) != earlier:
        raise FormatError("Its columns are in another order than those of the first part.")
    return names


def _find(option: str, table: Table, context: Context) -> int | None:
    wanted: str | None = getattr(context.options, option)
    return None if wanted is None else table.find(wanted, option)


def _given_pair(table: Table, context: Context) -> Pair | None:
    first, second = (_find(option, table, context) for option in ("source", "target"))
    if first is not None and second is not None:
        if first == second:
            raise FormatError("`source` and `target` name the same column.", "target")
        return Pair(first, second)
    given = second if first is None else first
    if given is None:
        return None
    named = named_pairs(table.names or ())
    usual = next(iter(named), Pair(0, 1))
    if given not in usual or (table.names and table.width > 2 and not named):
        missing = "source" if first is None else "target"
        raise FormatError(f"Set `{missing}` too; the columns are {table.listed()}.", missing)
    other = sum(usual) - given
    return Pair(other, given) if first is None else Pair(given, other)


def _separators(table: Table, pair: Pair, context: Context) -> dict[str, str]:
    if (asked := context.options.split) is not None:
        if asked.lower() == "none":
            return {}
        return dict.fromkeys(pair._fields, given_delimiter(asked, "split"))
    for end, column in pair._asdict().items():
        cells, others = (cells_of(table.sample, c) for c in (column, sum(pair) - column))
        separator = cell_lists.find_separator(cells, set(filled(others)))
        if separator is None or end in context.separators:
            continue
        context.separators[end] = separator
        context.detect("split", DELIMITER_NAMES[separator])
        if not cell_lists.is_wrapped(cells):
            example = next(cell for cell in cells if separator in cell)
            context.warn(
                "lists",
                f"Cells such as {shown(example)} were read as lists of accounts. If each is one "
                "account, set `split` to none.",
            )
    return dict(context.separators)


def _count_column(table: Table, pair: Pair, context: Context) -> int | None:
    if (context.options.count or "").lower() == "none":
        return None
    column = _find("count", table, context)
    if column in pair:
        raise FormatError("`count` names a column of accounts.", "count")
    if column is None:
        others = [column for column in range(table.width) if column not in pair]
        if table.names:
            named = [c for c in others if could_count(table.names[c], is_alone=len(others) == 1)]
        else:
            named = [column for column in others if column == max(pair) + 1]
        named = [
            column
            for column in named
            if seem_counts(cells_of(table.sample, column), table.name(column))
        ]
        if len(named) > 1:
            listed = ", ".join(shown(table.name(column)) for column in named)
            context.warn(
                "count", f"Any of {listed} could count the rows. To keep one, set `count`."
            )
        if len(named) != 1:
            return None
        [column] = named
    context.detect("count", table.name(column))
    return column


def _orient(pair: Pair, names: Sequence[str], context: Context) -> Pair:
    """Where the headers say who follows, square the columns and `direction` with them."""
    ranks: dict[Role | None, int] = {Role.FOLLOWER: -1, Role.FOLLOWEE: 1}
    roles = roles_of(names)
    first, second = (ranks.get(roles[column], 0) for column in pair)
    if first == second:
        return pair
    follower, followee = pair if first < second else pair[::-1]
    meaning = f"The headers say that {shown(names[follower])} follows {shown(names[followee])}"
    options = context.options
    if options.direction is None:
        context.headers_settle_direction = True
        context.detect("direction", "follows, by the headers")
        return Pair(follower, followee)
    if options.direction == "undirected":
        context.warn("direction", f"{meaning}, but each row was read both ways, as asked.")
        return pair
    agreeing = (
        Pair(follower, followee) if options.direction == "follows" else Pair(followee, follower)
    )
    if options.source is not None or options.target is not None:
        if pair != agreeing:
            context.warn("direction", f"{meaning}, but the rows were read the other way, as asked.")
        return pair
    if agreeing.first > agreeing.second:
        if options.direction == "flows":
            raise FormatError(
                f"{meaning}, but `direction` flows says the opposite. Leave `direction` out, or "
                "overrule the headers by setting `source` and `target` too.",
                "direction",
            )
        context.warn(
            "direction",
            f"{meaning}, and the rows were read so, although the follower's column comes second. "
            "To overrule the headers, set `source` and `target`.",
        )
    return agreeing


def _probability_column(table: Table, pair: Pair, context: Context) -> int | None:
    names, width = table.names, table.width
    column = _find("probability", table, context)
    if column in pair:
        raise FormatError("`probability` names a column of accounts.", "probability")
    if column is None:
        others = [column for column in range(width) if column not in pair]
        roles = {column: role_of(names[column]) if names else None for column in others}
        named = [c for c in others if roles[c] is Role.PROBABILITY]
        named = named or [c for c in others if roles[c] is Role.WEIGHT]
        third = max(pair) + 1
        if len(named) > 1 and names:
            listed = ", ".join(shown(names[column]) for column in named[:20])
            refuse_probabilities(context, f"Any of {listed} could be the probabilities.")
            return None
        if named:
            column = named[0]
        elif names and roles.get(third) is Role.QUANTITY:
            reason = "is named as a count, a rating or a time, not as a probability"
            refuse_probabilities(context, f"The column {shown(names[third])} {reason}.")
            return None
        elif third in roles and roles[third] is None:
            column = third
        else:
            refuse_probabilities(context, "The input has no column of probabilities or weights.")
            return None
    context.probability_column = names[column] if names else str(column + 1)
    return column
