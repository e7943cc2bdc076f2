"""Seconds a cascade: our whole curve for k = 1…K, against CyNetDiff's single point at K."""

from collections.abc import Iterator
from statistics import fmean, median
from typing import Any

import reachcurve
from benchmarks.measure import markdown_table
from benchmarks.peers.libraries import cynetdiff_score
from benchmarks.peers.rows import BUDGET
from reachcurve.graph.graph import Graph

_CASCADES = {0.01: 512, 0.1: 128}


def scoring_table(graph: Graph, seeds: int, *, cynetdiff: bool) -> str:
    table = markdown_table(
        ["p", "Cascades", "Tool", "A cascade", "Retweets", "CyNetDiff's time over this"],
        [line for p in _CASCADES for line in _compare(graph, p, seeds, cynetdiff)],
    )
    return f"## Scoring degree's {BUDGET} accounts on {graph.info.name}\n\n{table}"


def _compare(graph: Graph, p: float, seeds: int, cynetdiff: bool) -> Iterator[list[object]]:
    cascades = _CASCADES[p]
    study: dict[str, Any] = {
        "p": p,
        "budget": BUDGET,
        "strategies": ["degree"],
        "samples": cascades,
    }
    warm_up = reachcurve.run(graph, **study).panels[0]
    accounts = graph.ids.find(warm_up.curves[0].accounts or [])
    runs: dict[str, list[tuple[float, float]]] = {}
    for seed in range(seeds):
        for tool, threads in (("reachcurve", None), ("reachcurve, one thread", 1)):
            panel = reachcurve.run(graph, seed=seed, threads=threads, **study).panels[0]
            runs.setdefault(tool, []).append((panel.curves[0].mean[-1], panel.seconds.scoring))
        if cynetdiff:
            score = cynetdiff_score(graph, p, accounts, cascades, seed)
            runs.setdefault("CyNetDiff", []).append(score)
    times = {tool: median(seconds for _, seconds in runs[tool]) / cascades for tool in runs}
    for tool, time in times.items():
        retweets = fmean(mean for mean, _ in runs[tool])
        ratio = f"{times['CyNetDiff'] / time:.1f}×" if cynetdiff else ""
        yield [p, cascades, tool, f"{1000 * time:.3f} ms", f"{retweets:,.0f}", ratio]
