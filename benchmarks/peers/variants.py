"""Whole studies that no peer offers, against our own static retweets study."""

import time
from collections.abc import Sequence
from statistics import median
from typing import Any

import reachcurve
from benchmarks.measure import markdown_table
from benchmarks.peers.rows import BUDGET
from reachcurve.graph.graph import Graph

_VARIANTS: dict[str, dict[str, Any]] = {
    "Readers": {"metric": "readers"},
    "`dynamic` with `ratio`": {"recruitment": "dynamic", "follow_back": "ratio"},
}


def variants_table(graph: Graph, ps: Sequence[float | str], seeds: int) -> str:
    lines = []
    for p in ps:
        static = _seconds(graph, seeds, p=p)
        others = [_seconds(graph, seeds, p=p, **variant) for variant in _VARIANTS.values()]
        cells = [f"{seconds:.2f} s, {seconds / static:.1f}× as long" for seconds in others]
        lines.append([p, f"{static:.2f} s", *cells])
    table = markdown_table(["p", "Static retweets", *_VARIANTS], lines)
    return f"## Whole studies of three strategies on {graph.info.name}, K = {BUDGET}\n\n{table}"


def _seconds(graph: Graph, seeds: int, **study: Any) -> float:
    reachcurve.run(graph, budget=2, precision=0.2, **study)  # loads the kernels
    times = []
    for seed in range(seeds):
        start = time.perf_counter()
        reachcurve.run(graph, budget=BUDGET, seed=seed, **study)
        times.append(time.perf_counter() - start)
    return median(times)
