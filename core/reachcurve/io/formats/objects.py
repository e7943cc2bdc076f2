"""Graphs that are already in Python. Their libraries are the caller's, and never imported here."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from reachcurve.io.formats import frames
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.labels import label_of
from reachcurve.io.formats.matrices import read_graph_table, read_sparse
from reachcurve.io.formats.rows import RowBatch
from reachcurve.runtime.errors import FormatError, InputError


def is_instance(value: object, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, c) for c in classes))


def read(source: Any, context: Context) -> Iterator[RowBatch]:
    reader: Callable[[Any, Context], Iterator[RowBatch]]
    if is_instance(source, "pyarrow", "Table"):
        source = pl.DataFrame(source)
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        context.rows.format, reader = "polars", _read_frame
    elif is_instance(source, "pandas", "DataFrame"):
        context.rows.format, reader = "pandas", _read_frame
    elif is_instance(source, "networkx", "Graph"):
        context.rows.format, reader = "networkx", _read_networkx
    elif is_instance(source, "scipy.sparse", "sparray", "spmatrix"):
        context.rows.format, reader = "scipy", _read_matrix
    else:
        raise InputError(
            f"A {type(source).__name__} cannot be read as a graph. Give a file or a folder, a "
            "NetworkX graph, a SciPy sparse matrix, or a pandas or Polars frame."
        )
    if not context.bipartite:
        context.refuse_options("format")
    context.refuse_options("encoding")
    return reader(source, context)


def _read_networkx(graph: Any, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("source")
    document = Document(context, unit="item")
    ids = {node: label_of(node) for node in graph}
    for position, id in enumerate(ids.values(), 1):
        if id in document.labels:
            raise FormatError(f"Two nodes are both written {shown(id)}. Relabel one.")
        document.add_node(id, None, position)
    for node, data in graph.nodes(data=True):
        document.describe_node(ids[node], data)
    for position, (first, second, data) in enumerate(graph.edges(data=True), 1):
        document.add_edge(ids[first], ids[second], position)
        for name, value in data.items():
            document.describe_last_edge(str(name), value)
    yield from document.batches(undirected=not graph.is_directed())


def _read_matrix(matrix: Any, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("source")
    return read_sparse(matrix, context)


def _read_frame(frame: Any, context: Context) -> Iterator[RowBatch]:
    return read_graph_table(frames.open_table(frame, context), context)
