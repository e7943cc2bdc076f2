"""Small graphs for tests, built without the file readers."""

import numpy as np
import polars as pl

from reachcurve.graph.temporary import temporary_graph
from reachcurve.io.build.builder import build_graph
from reachcurve.io.formats.rows import RowBatch, RowSource


def column_of(labels):
    return pl.Series([str(label) for label in labels], dtype=pl.String)


def batch_of(arcs, accounts=(), mutual=False):
    """`arcs` are (a, b) or (a, b, p); an id is whatever `str` makes of it."""
    arcs = list(arcs)
    has_probabilities = bool(arcs) and len(arcs[0]) == 3
    return RowBatch(
        first=column_of(arc[0] for arc in arcs),
        second=column_of(arc[1] for arc in arcs),
        probability=np.array([arc[2] for arc in arcs], float) if has_probabilities else None,
        accounts=column_of(accounts),
        mutual=mutual,
    )


def rows_of(batches, direction="flows", **fields):
    return RowSource("test", direction, iter(batches), **fields)


def graph_from(rows, **options):
    return temporary_graph(
        lambda folder: build_graph(rows, folder, id="test", name="test", durable=False, **options)
    )


def graph_of(arcs, direction="flows", accounts=()):
    """A temporary graph. Pass `accounts=range(n)` to make account numbers equal to ids."""
    return graph_from(rows_of([batch_of(arcs, accounts)], direction))


def arcs_of(graph, side="followers"):
    """{(id, neighbour's id): probability or None}, in stored order."""
    offsets, accounts, probabilities = getattr(graph, side)
    owners = np.repeat(np.arange(graph.accounts), np.diff(offsets))
    pairs = zip(graph.ids.labels(owners), graph.ids.labels(accounts), strict=True)
    return dict(zip(pairs, probabilities.tolist() or [None] * graph.arcs, strict=True))
