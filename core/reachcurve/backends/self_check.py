"""Checks this machine's compiled kernels against answers known in closed form."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from reachcurve.backends.interface import Finding
from reachcurve.backends.local import LocalBackend
from reachcurve.formats.rows import RowBatch, RowSource
from reachcurve.graph.build import build_graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.resources import Resources, format_size
from reachcurve.spec import Study
from reachcurve.study import run_study

_LENGTH, _P = 30, 0.8


def check_cpu(resources: Resources) -> Iterator[Finding]:
    """On a ring, one account reaches 1 + p + p² + … of them."""
    accounts = np.arange(_LENGTH, dtype=np.uint64)
    ring = RowBatch(pl.Series(accounts), pl.Series((accounts + 1) % _LENGTH))
    rows = RowSource("edgelist", "flows", iter([ring]))
    graph = temporary_graph(
        lambda folder: build_graph(rows, folder, id="ring", name="ring", durable=False)
    )
    study = Study.model_validate({"graph": "ring", "model": {"p": _P}, "budget": 1})
    [panel] = run_study(graph, study, backend=LocalBackend(resources)).panels
    exact, curve = (1 - _P**_LENGTH) / (1 - _P), panel.curves[0]
    yield Finding(
        "CPU",
        abs(curve.mean[0] - exact) <= curve.high[0] - curve.low[0],
        f"reach {curve.mean[0]:.2f} on a ring where it is exactly {exact:.2f}; "
        f"{resources.threads} threads, memory limit {format_size(resources.memory_limit)}",
    )
