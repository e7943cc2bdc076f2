"""Which columns of a table hold the accounts and the probability, and which way a row points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.headers import (
    NOT_ACCOUNTS,
    Pair,
    Role,
    find_name,
    named_pairs,
    role_of,
    roles_of,
    squashed,
)
from reachcurve.io.formats.probabilities import refuse_probabilities
from reachcurve.io.formats.records import is_number
from reachcurve.runtime.errors import FormatError

Sample = Sequence[Sequence[str]]
_NAME_THEM = "Set `source` and `target` to the two columns of accounts."
_DATE = re.compile(r"\d{4}-\d\d-\d\d\b.*|\d\d?[/.]\d\d?[/.]\d{4}\b.*")
_VERB = re.compile(r"[-=<>:|→]+|follows?", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    first: int
    second: int
    probability: int | None = None
    kind: int | None = None  # says of each row whether it is undirected

    @property
    def used(self) -> dict[str, int]:
        return {role: column for role, column in vars(self).items() if column is not None}


def choose_columns(
    names: Sequence[str] | None, width: int, sample: Sample, context: Context
) -> Columns:
    """Apply the options, guess the rest from the names and the first rows, and report it."""
    if width < 2:
        raise FormatError("The table has only one column, but a row needs two accounts.")
    names = _agree_with_first_part(names, width, context)
    sample = [row for row in sample if len(row) >= width]
    pair = _given_pair(names, width, context)
    if pair is None:
        pair = _unnamed_pair(width, sample) if names is None else _pair(names, sample, context)
    if names is not None:
        pair = _orient(pair, names, context)
    probability = _probability_column(names, width, pair, context)
    kind = None
    for column, name in enumerate(names or ()):
        if role_of(name) is Role.KIND and column not in pair:
            kind = column
    for option, chosen in zip(("source", "target"), pair, strict=True):
        context.detect(option, names[chosen] if names else str(chosen + 1))
    return Columns(*pair, probability, kind)


def _agree_with_first_part(
    names: Sequence[str] | None, width: int, context: Context
) -> Sequence[str] | None:
    earlier = context.column_names
    if earlier is None:
        context.column_names = None if names is None else list(names)
    elif names is None and width == len(earlier):
        return earlier
    elif sorted(map(squashed, names or ())) != sorted(map(squashed, earlier)):
        raise FormatError(
            f"Its columns are not those of the first part ({_listed(earlier, len(earlier))}). "
            "Keep only the parts of one table together."
        )
    elif not named_pairs(earlier) and list(names or ()) != earlier:
        raise FormatError("Its columns are in another order than those of the first part.")
    return names


def _listed(names: Sequence[str] | None, width: int) -> str:
    return ", ".join(map(shown, names[:20])) if names else f"1 to {width}, without names"


def _find(option: str, names: Sequence[str] | None, width: int, context: Context) -> int | None:
    wanted: str | None = getattr(context.options, option)
    if wanted is None:
        return None
    found = find_name(names or (), wanted)
    if len(found) == 1:
        return found[0]
    if not found and re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    raise FormatError(
        f"{'Several columns are' if found else 'No column is'} called {shown(wanted)}. Set "
        f"`{option}` to a name or a number from 1; the columns are {_listed(names, width)}.",
        option,
    )


def _given_pair(names: Sequence[str] | None, width: int, context: Context) -> Pair | None:
    first, second = (_find(option, names, width, context) for option in ("source", "target"))
    if first is not None and second is not None:
        if first == second:
            raise FormatError("`source` and `target` name the same column.", "target")
        return Pair(first, second)
    given = second if first is None else first
    if given is None:
        return None
    usual = next(iter(named_pairs(names or ())), Pair(0, 1))
    if given not in usual or (names and width > 2 and not named_pairs(names)):
        missing = "source" if first is None else "target"
        raise FormatError(f"Set `{missing}` too; the columns are {_listed(names, width)}.", missing)
    other = sum(usual) - given
    return Pair(other, given) if first is None else Pair(given, other)


def _share_accounts(sample: Sample, first: int, second: int) -> bool:
    return not {row[first] for row in sample}.isdisjoint(row[second] for row in sample)


def _unnamed_pair(width: int, sample: Sample) -> Pair:
    if width > 2 and sample:
        middle = {row[1] for row in sample}
        if all(map(_VERB.fullmatch, middle)) or (
            len(middle) == 1 < len(sample)
            and not _share_accounts(sample, 0, 1)
            and _share_accounts(sample, 0, 2)
            and not sample[0][1].isdigit()
        ):
            raise FormatError(
                f"Column 2 holds {shown(sample[0][1])}, which seems to be no account. "
                f"{_NAME_THEM[:-1]}, such as 1 and 3.",
                "target",
            )
        if any(all(_DATE.fullmatch(row[column]) for row in sample) for column in (0, 1)):
            raise FormatError(f"One of the first two columns holds dates. {_NAME_THEM}", "source")
        if width > 3 and len(sample) == width and all({*row} <= {"0", "1"} for row in sample):
            raise _matrix_refusal()
    return Pair(0, 1)


def _matrix_refusal() -> FormatError:
    return FormatError(
        "This is an adjacency matrix, with a row and a column for each account. Export it as an "
        f"edge list or as Matrix Market. If it is not one, {_NAME_THEM.lower()}",
        "source",
    )


def _pair(names: Sequence[str], sample: Sample, context: Context) -> Pair:
    columns = _listed(names, len(names))
    if pairs := named_pairs(names):
        keys = [squashed(name) for name in names]
        if len(pairs) > 1 or any(keys.count(keys[column]) > 1 for column in pairs[0]):
            raise FormatError(
                f"More than two columns could hold the accounts: {columns}. {_NAME_THEM}", "source"
            )
        return pairs[0]
    top = sample[: len(names) - 1]
    if len(top) > 1 and [row[0] for row in top] == list(names[1:]) and is_number(top[0][1] or "0"):
        raise _matrix_refusal()
    is_node_table = [squashed(name) for name in names[:2]] == ["id", "label"]
    if is_node_table or (
        len(names) == 2 and any(len(name) > 1 and role_of(name) in NOT_ACCOUNTS for name in names)
    ):
        raise FormatError(
            f"The columns {columns} do not hold two accounts. Import a table of who follows "
            f"whom. If this is one, {_NAME_THEM.lower()}",
            "source",
        )
    if len(names) == 2:
        return Pair(0, 1)
    likely = [column for column, name in enumerate(names) if role_of(name) not in NOT_ACCOUNTS]
    if len(likely) > 2:
        likely = [column for column in likely if squashed(names[column]) != "id"]
    is_shared = len(likely) > 1 and _share_accounts(sample, *likely[:2])
    if len(likely) == 2 and (is_shared or likely == [0, 1]):
        return Pair(*likely)
    if len(likely) != 2 and not is_shared:
        raise FormatError(
            f"It is not clear which of {columns} hold accounts. {_NAME_THEM}", "source"
        )
    context.warn(
        "columns",
        f"The accounts were taken from the columns {shown(names[likely[0]])} and "
        f"{shown(names[likely[1]])}. If they are elsewhere, set `source` and `target`.",
    )
    return Pair(*likely[:2])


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


def _probability_column(
    names: Sequence[str] | None, width: int, pair: Pair, context: Context
) -> int | None:
    column = _find("probability", names, width, context)
    if column in pair:
        raise FormatError("`probability` names a column of accounts.", "probability")
    if column is None:
        others = [column for column in range(width) if column not in pair]
        roles = {column: role_of(names[column]) if names else None for column in others}
        named = [c for c in others if roles[c] is Role.PROBABILITY]
        named = named or [c for c in others if roles[c] is Role.WEIGHT]
        third = max(pair) + 1
        if len(named) > 1 and names:
            listed = _listed([names[column] for column in named], 0)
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
