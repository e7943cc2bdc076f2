"""A small graph for self-checks and for compiling kernels."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from reachcurve.graph.graph import Graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.io.build.builder import build_graph
from reachcurve.io.formats.rows import RowBatch, RowSource


def ring(length: int, strides: Sequence[int] = (1,)) -> Graph:
    """Each account is followed by those that lie these strides further round."""
    accounts = np.arange(length, dtype=np.uint64)
    followers = np.concatenate([(accounts + stride) % length for stride in strides])
    batch = RowBatch(pl.Series(np.tile(accounts, len(strides))), pl.Series(followers))
    rows = RowSource("edgelist", "flows", iter([batch]))
    return temporary_graph(
        lambda folder: build_graph(rows, folder, id="ring", name="ring", durable=False)
    )
