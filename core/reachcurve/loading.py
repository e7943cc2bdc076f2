"""From a file, a folder or a Python object to a stored graph. Every import takes this path."""

import os
import secrets
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from reachcurve.backends.tables import TableEngine, import_tables
from reachcurve.errors import InputError
from reachcurve.graph.graph import Graph
from reachcurve.graph.store import is_stored_graph, open_graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.graph.writing import require_vacant
from reachcurve.graph_spec import Direction, ImportOptions
from reachcurve.progress import Progress, silent
from reachcurve.resources import Resources


def load(
    source: Any,
    /,
    direction: Direction | None = None,
    *,
    name: str | None = None,
    store: str | os.PathLike[str] | None = None,
    memory_limit: int | str | None = None,
    threads: int | None = None,
    backend: Literal["auto", "cpu", "gpu"] = "auto",
    progress: Progress | None = None,
    **import_options: Any,
) -> Graph:
    """Import a follower graph, or open one that was stored before.

        graph = reachcurve.load("follows.csv", direction="follows", store="follows.graph")
        graph = reachcurve.load("follows.graph")

    Args:
        source: A file, a folder of parts, a stored graph's folder, a NetworkX graph, a SciPy
            matrix, or a pandas or Polars frame.
        direction: What a row `a b` means: a `follows` b, a post `flows` from a to b, or
            `undirected`. Required unless the file settles it.
        name: What results call the graph; by default, the file's name.
        store: A new folder to keep the graph in. Without it, the graph lives in a temporary
            folder that goes when the graph does.
        memory_limit: Bytes, or text such as `8GB`. What does not fit spills to disk.
        threads: How many to use; by default, one for each core.
        backend: Whether a GPU helps to read the file. The graph is the same either way.
        progress: Called with a phase and the share that is done. It may raise to cancel.
        import_options: Overrides of what is detected: `format`, `source`, `target`,
            `probability`, `delimiter`, `encoding` and `header`.
    """
    options = _options(direction, import_options)
    resources = Resources.of(threads, memory_limit)
    report = progress or silent
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        if is_stored_graph(source):
            return _open_stored(source, options, name, store, report)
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
                resources=resources,
                progress=report,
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
    resources: Resources | None = None,
    progress: Progress = silent,
    durable: bool = True,
    tables: TableEngine | None = None,
) -> Graph:
    """Read `source` and store it in `folder`, which appears whole or not at all."""
    # Opening a stored graph needs neither Polars nor Numba, which are slow to import.
    from reachcurve.formats.reading import read_rows
    from reachcurve.graph.build import build_graph

    require_vacant(folder)  # before the reader spends time on unpacking
    resources = resources or Resources()
    with read_rows(
        source, options, filename=filename, scratch=resources.scratch, tables=tables
    ) as rows:
        return build_graph(
            rows,
            folder,
            id=id,
            name=name,
            resources=resources,
            progress=progress,
            durable=durable,
            renumber=tables.renumber if tables else None,
        )


def _options(direction: Direction | None, given: dict[str, Any]) -> ImportOptions:
    for column in ("source", "target", "probability"):
        if type(given.get(column)) is int:
            given[column] = str(given[column])
    try:
        return ImportOptions(direction=direction, **given)
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden":
            known = ", ".join(ImportOptions.model_fields)
            raise InputError(f"{field} is not an import option; use {known}.", field) from None
        raise InputError(f"{field}: {fault['msg']}, not {fault['input']!r}.", field) from None


def _open_stored(
    folder: Path, options: ImportOptions, name: str | None, store: object, progress: Progress
) -> Graph:
    """Open the graph as it is, and refuse any option that would have changed it."""
    graph = open_graph(folder, verify=True, progress=progress)
    asked = options.model_dump() | {"name": name, "store": store}
    settled = {"direction": graph.info.report.direction, "name": graph.info.name}
    for option, value in asked.items():
        if value is not None and value != settled.get(option):
            raise InputError(
                f"{folder} is a stored graph, imported with direction {settled['direction']!r}, "
                f"and opens as it is. Leave {option} out, or import the original file again.",
                option,
            )
    return graph
