"""Name the exports that people take for a graph, but that hold none."""

from collections.abc import Callable

from reachcurve.io.formats.context import Context
from reachcurve.io.formats.headers import squashed
from reachcurve.io.formats.table import Table
from reachcurve.runtime.errors import FormatError

_USE_AS_LIST = (
    "It has no pairs of accounts, so it is no graph. Give it as `followers`, `exclude` or "
    "`candidates`, beside a table of who follows whom."
)
# Each is known by the names of its columns.
_ACCOUNT_LISTS = {
    ("accountid", "userlink"): "a list of accounts from an X (Twitter) archive, like follower.js",
    ("accountaddress",): "Mastodon's export of the accounts that one user follows or blocks",
}
_TWEETS = (("fulltext",), ("text", "userid"), ("text", "userscreenname"), ("text", "authorid"))


def refuse_known_export(table: Table, context: Context, choices: Callable[[], str] = str) -> None:
    """`choices` gives the options that might make a graph of it all the same."""
    names = {squashed(name) for name in table.names or ()}
    for signature, what in _ACCOUNT_LISTS.items():
        if names.issuperset(signature):
            raise FormatError(f"This is {what}. {_USE_AS_LIST}")
    if context.rows.format == "json" and any(map(names.issuperset, _TWEETS)):
        likely = choices()
        raise FormatError(
            "These are raw tweets, not a graph. For a network of retweets, replies or mentions, "
            "set `source` to the field of the author and `target` to that of the other account"
            + (f": {likely}." if likely else f"; the fields are {table.listed()}."),
            "source",
        )
