"""From a file, a folder or a Python object to a stored graph. Every import takes this path."""

import os
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from reachcurve.graph.graph import Graph, IdTable
from reachcurve.graph.store import is_stored_graph, open_graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.io.build.writing import require_vacant
from reachcurve.io.table_engine import TableEngine, import_tables
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.plugins import BackendName
from reachcurve.runtime.progress import Progress, silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.graphs import ImportOptions

if TYPE_CHECKING:
    from reachcurve.io.formats.rows import AccountRows


def load_graph(
    source: Any,
    given: dict[str, Any],
    accounts: Any,
    name: str | None,
    store: str | os.PathLike[str] | None,
    backend: BackendName,
    resources: Resources,
    progress: Progress,
) -> Graph:
    """`reachcurve.load`, with the import options that were `given`."""
    options = _options(given)
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        if is_stored_graph(source):
            return _open_stored(source, options, accounts, name, store, progress)
    if name is None:
        name = source.absolute().name if isinstance(source, Path) else "graph"

    def build(folder: Path) -> Graph:
        with import_tables(backend) as tables:
            return import_graph(
                source,
                folder,
                options,
                id=secrets.token_hex(8),
                name=str(name),
                accounts=accounts,
                resources=resources,
                progress=progress,
                durable=store is not None,
                tables=tables,
            )

    return temporary_graph(build) if store is None else build(Path(store).expanduser())


def import_graph(
    source: Any,
    folder: Path,
    options: ImportOptions,
    *,
    id: str,
    name: str,
    filename: str | None = None,
    accounts: Any = None,
    accounts_filename: str | None = None,
    resources: Resources | None = None,
    progress: Progress = silent,
    durable: bool = True,
    tables: TableEngine | None = None,
) -> Graph:
    """Read `source` and store it in `folder`, which appears whole or not at all.

    `accounts` is the account table; without it, the source's own node attributes serve.
    """
    # Opening a stored graph needs neither Polars nor Numba, which are slow to import.
    from reachcurve.io.accounts.account_table import found_table, given_table
    from reachcurve.io.accounts.keyed import Lookup
    from reachcurve.io.build.builder import build_graph
    from reachcurve.io.formats.reading import read_rows

    require_vacant(folder)  # before the reader spends time on unpacking
    resources = resources or Resources()
    scratch = resources.scratch
    if isinstance(accounts, str | os.PathLike) and not Path(accounts).expanduser().exists():
        raise InputError(f"accounts: there is no file {os.fspath(accounts)!r}.", "accounts")
    with read_rows(source, options, filename=filename, scratch=scratch, tables=tables) as rows:

        def account_rows(ids: IdTable, progress: Progress) -> "AccountRows | None":
            lookup = Lookup(ids, rows.merged_ids)
            if accounts is None:
                return found_table(source, filename, rows, lookup, scratch, progress)
            return given_table(accounts, accounts_filename, rows, lookup, scratch, progress)

        return build_graph(
            rows,
            folder,
            id=id,
            name=name,
            resources=resources,
            progress=progress,
            durable=durable,
            account_rows=account_rows,
            renumber=tables.renumber if tables else None,
        )


def _options(given: dict[str, Any]) -> ImportOptions:
    for column in ("source", "target", "probability", "count"):
        if type(given.get(column)) is int:
            given[column] = str(given[column])
    if isinstance(given.get("missing"), list | tuple | set):
        given["missing"] = ",".join(map(str, given["missing"]))
    try:
        return ImportOptions(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden":
            known = ", ".join(ImportOptions.model_fields)
            raise InputError(f"{field} is not an import option; use {known}.", field) from None
        raise InputError(f"{field}: {fault['msg']}, not {fault['input']!r}.", field) from None


def _open_stored(
    folder: Path,
    options: ImportOptions,
    accounts: object,
    name: str | None,
    store: object,
    progress: Progress,
) -> Graph:
    """Open the graph as it is, and refuse any option that would have changed it."""
    graph = open_graph(folder, verify=True, progress=progress)
    asked = options.model_dump() | {
        "name": name,
        "store": store,
        "accounts": None if accounts is None else "a table",
    }
    settled = {"direction": graph.info.report.direction, "name": graph.info.name}
    for option, value in asked.items():
        if value is not None and value != settled.get(option):
            raise InputError(
                f"{folder} is a stored graph, imported with direction {settled['direction']!r}, "
                f"and opens as it is. Leave {option} out, or import the original file again.",
                option,
            )
    return graph
