"""Graphs that are already in Python. Their libraries are the caller's, and never imported here."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from reachcurve.io.formats import frames
from reachcurve.io.formats.context import BATCH_ROWS, Context, declare_numbered, shown
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.labels import label_of
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.tables import Slice, to_batches
from reachcurve.runtime.errors import FormatError, InputError


def is_instance(value: object, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, c) for c in classes))


def read(source: Any, context: Context) -> Iterator[RowBatch]:
    reader: Callable[[Any, Context], Iterator[RowBatch]]
    if is_instance(source, "pyarrow", "Table"):
        source = pl.DataFrame(source)
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        context.rows.format, reader = "polars", frames.read
    elif is_instance(source, "pandas", "DataFrame"):
        context.rows.format, reader = "pandas", frames.read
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
    for position, (first, second, data) in enumerate(graph.edges(data=True), 1):
        document.add_edge(ids[first], ids[second], position)
        for name, value in data.items():
            document.describe_last_edge(str(name), value)
    yield from document.batches(undirected=not graph.is_directed())


def _read_matrix(matrix: Any, context: Context) -> Iterator[RowBatch]:
    """A nonzero entry in row a and column b is the row `a b`; accounts count from 0."""
    context.refuse_options("source", "target", "delimiter", "header")
    if matrix.ndim != 2:
        raise FormatError("An adjacency matrix has two dimensions.")
    height, width = matrix.shape
    if height != width:
        context.require_one_id_space(f"the matrix has {height:,} rows and {width:,} columns")
    entries = matrix.tocoo()
    context.rows.estimated_rows = entries.nnz
    has_values = entries.dtype.kind in "fiu"
    if has_values:
        context.probability_column = "value"
    for start in range(0, entries.nnz, BATCH_ROWS):
        kept = start + np.flatnonzero(entries.data[start : start + BATCH_ROWS])
        cells = {"first": pl.Series(entries.row[kept]), "second": pl.Series(entries.col[kept])}
        if has_values:
            cells["probability"] = pl.Series(entries.data[kept].astype(np.float64))
        context.rows.fraction_read = min((start + BATCH_ROWS) / entries.nnz, 1)
        yield from to_batches(Slice(cells, (kept + 1).tolist(), "entry"), context)
    yield from declare_numbered(0, height, rows=height)
