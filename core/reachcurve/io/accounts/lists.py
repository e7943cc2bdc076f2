"""Lists of accounts from files and frames: whom to exclude, who follows you, your own order."""

from typing import Any

from reachcurve.graph.graph import Graph
from reachcurve.io.accounts.keyed import Lookup, key_column, read_keyed, with_accounts
from reachcurve.io.formats.kinds import filled
from reachcurve.io.formats.table_reader import EmptyTable
from reachcurve.runtime.errors import InputError
from reachcurve.schema.graphs import AccountList
from reachcurve.schema.requests import MAX_ACCOUNTS


def read_account_list(
    source: Any, graph: Graph, *, column: str | None = None, filename: str | None = None
) -> AccountList:
    """Each account once, in the table's order, whether or not the graph has it."""
    lookup = Lookup.of(graph)
    accounts: dict[str, None] = {}
    try:
        with read_keyed(source, lookup, filename=filename) as reader:
            table = reader.table
            if column is None and table.names is None and len(table.sample) == 1 < table.width:
                cells = filled(table.sample[0])  # `a,b,c` on one line
                return AccountList(accounts=list(dict.fromkeys(cells)), warnings=reader.warnings)
            key = key_column(reader, lookup) if column is None else table.find(column, "column")
            for rows in reader.slices({"account": key}):
                accounts |= dict.fromkeys(with_accounts(rows, reader)[1])
                if len(accounts) > MAX_ACCOUNTS:
                    raise InputError(f"A list may name up to {MAX_ACCOUNTS:,} accounts.")
            return AccountList(accounts=list(accounts), warnings=reader.warnings)
    except EmptyTable as empty:
        return AccountList(accounts=[], warnings=[f"{empty} So it names no account."])
