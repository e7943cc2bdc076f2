"""Reads a repost log from any table: finds its three columns, and spells ids as the graph does."""

import re
from collections.abc import Iterator

import polars as pl

from reachcurve.io.accounts.keyed import Lookup
from reachcurve.io.formats.context import shown
from reachcurve.io.formats.headers import speaks_of_accounts, squashed
from reachcurve.io.formats.kinds import Kind, are_epochs, cells_of, filled, kind_of
from reachcurve.io.formats.labels import merged_labels
from reachcurve.io.formats.suspicions import notice_damage
from reachcurve.io.formats.table import Table
from reachcurve.io.formats.table_reader import TableReader
from reachcurve.runtime.errors import FormatError
from reachcurve.schema.fits import FitSettings

ROLES = ("account", "post", "time")

_POST = "(?:post|tweet|status|message|toot|item|story|cascade)"
_NAMES = {
    "post": re.compile(
        rf"(?:original|orig|root|source|parent|referenced|re(?:tweet|post)(?:ed)?)?{_POST}"
        r"(?:id|idstr|uri|url)?|(?:original|root|retweeted|reposted|conversation)id|ur[il]"
    ),
    "time": re.compile(r"\w*(?:time|timestamp|date|edat|epoch)(?:utc|ms|s)?|ts?|when|created"),
}


def log_batches(
    reader: TableReader, lookup: Lookup, settings: FitSettings
) -> Iterator[pl.DataFrame]:
    """Frames with the columns account, post and time."""
    for rows in reader.slices(_find_columns(reader, lookup, settings)):
        cells = dict(rows.cells)
        if lookup.merged and cells["account"].dtype in (pl.String, pl.Categorical, pl.Enum):
            cells["account"] = merged_labels(cells["account"].cast(pl.String))
        for role in ("account", "post"):
            if cells[role].dtype == pl.String:
                notice_damage(cells[role].fill_null(""), reader.context, rows.where)
        yield pl.DataFrame(cells)


def _find_columns(reader: TableReader, lookup: Lookup, settings: FitSettings) -> dict[str, int]:
    """By the options, then by name, then by content. The last way comes with a warning."""
    table = reader.table
    if table.width < len(ROLES):
        raise FormatError(
            f"A repost log needs an account, a post and a time, but the columns are "
            f"{table.listed()}. A table of accounts and retweet counts is given as `typical`."
        )
    found = {
        role: table.find(wanted, f"{role}_column")
        for role in ROLES
        if (wanted := getattr(settings, f"{role}_column")) is not None
    }
    if len(set(found.values())) < len(found):
        raise FormatError("The account, the post and the time need a column each.", "post_column")
    for role in ("time", "post", "account"):  # the names of accounts are the loosest
        if role not in found and (named := _named(table, role, _others(table, found), lookup)):
            found[role] = _only(table, role, named)
    if guessed := [role for role in ROLES if role not in found]:
        if not table.names and len(guessed) == table.width:
            found = _usual_order(table, lookup)
        for role in ("time", "account", "post"):  # a post's id can look like anything
            if role not in found:
                found[role] = _only(table, role, _fitting(table, role, found, lookup))
        taken = ", ".join(f"{shown(table.name(found[role]))} as the {role}" for role in guessed)
        options = ", ".join(f"`{role}_column`" for role in guessed)
        reader.context.warn("log columns", f"Took column {taken}. If that is wrong, set {options}.")
    return {role: found[role] for role in ROLES}


def _others(table: Table, found: dict[str, int]) -> list[int]:
    return [column for column in range(table.width) if column not in found.values()]


def _named(table: Table, role: str, columns: list[int], lookup: Lookup) -> list[int]:
    if not (names := table.names):
        return []
    if exact := [column for column in columns if squashed(names[column]) == role]:
        return exact
    if role != "account":
        return [column for column in columns if _NAMES[role].fullmatch(squashed(names[column]))]
    # A bare `id` is the row's own, and `followers` is a number about the account.
    named = [
        column
        for column in columns
        if speaks_of_accounts(names[column])
        and not re.search("^id$|^text$|follow|friend|count$(?<!account)", squashed(names[column]))
    ]
    return [column for column in named if _known_share(table, column, lookup)] or named


def _fitting(table: Table, role: str, found: dict[str, int], lookup: Lookup) -> list[int]:
    columns = _others(table, found)
    if len(columns) == 1 or role == "post":
        return columns
    if role == "time":
        return [column for column in columns if _holds_times(table, column)]
    return [column for column in columns if _known_share(table, column, lookup) > 0.5]


def _usual_order(table: Table, lookup: Lookup) -> dict[str, int]:
    """Account, post, time; or nothing, if the cells speak against that order."""
    first, second = (_known_share(table, column, lookup) for column in (0, 1))
    has_early_times = _holds_times(table, 0) or _holds_times(table, 1)
    if 2 * first < second or (has_early_times and not _holds_times(table, 2)):
        return {}
    return {role: column for column, role in enumerate(ROLES)}


def _known_share(table: Table, column: int, lookup: Lookup) -> float:
    cells = filled(cells_of(table.sample, column))
    return lookup.count_known(cells) / max(len(set(cells)), 1)


def _holds_times(table: Table, column: int) -> bool:
    cells = filled(cells_of(table.sample, column))
    return kind_of(cells) is Kind.DATE or are_epochs(cells)


def _only(table: Table, role: str, columns: list[int]) -> int:
    if len(columns) == 1:
        return columns[0]
    rivals = " or ".join(shown(table.name(column)) for column in columns[:10])
    raise FormatError(
        f"It is not clear which column holds the {role}{f': {rivals}' if rivals else ''}. Set "
        f"`{role}_column` to a name or a number from 1; the columns are {table.listed()}.",
        f"{role}_column",
    )
