"""How often the 95% intervals hold the true mean, at each k, for each strategy.

Greedy's list is chosen once, so that there is one truth, and is then scored with degree and random
under each seed with default settings. The truth is one run on many more samples, under another
seed. Exits with 1 if any k of any curve is covered in under 90% of the runs.
"""

import argparse
import sys
from functools import cache
from typing import NamedTuple

import numpy as np

import reachcurve
from benchmarks.measure import markdown_table
from benchmarks.real_graphs import greedy_panel, load_real_graph
from reachcurve.graph.graph import Graph

_BAR = 0.9
_TRUTH_SAMPLES = 60  # times those of a default run


class Case(NamedTuple):
    graph: str
    p: float | str
    budget: int


_CASES = [
    *(Case("ego-twitter", p, 200) for p in (0.001, 0.01, 0.1, "weighted")),
    *(Case("nethept", p, 50) for p in (0.01, 0.15, 0.3)),
    *(Case("github", p, 50) for p in (0.001, 0.007, 0.05)),
]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.interval_coverage", description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--graphs", nargs="+", default=[case.graph for case in _CASES])
    parser.add_argument("--p", nargs="+", default=[str(case.p) for case in _CASES])
    options = parser.parse_args()
    header = ["Graph", "p", "Critical p", "K", "Greedy", "Degree", "Random"]
    print("Coverage at the worst k, and averaged over k.\n")
    print(markdown_table(header, []))
    graph, worst = cache(load_real_graph), 1.0
    for case in (
        case for case in _CASES if case.graph in options.graphs and str(case.p) in options.p
    ):
        shares = _coverage(graph(case.graph), case, options.seeds)
        worst = min(worst, shares.min())
        critical = reachcurve.plan(graph(case.graph), p=case.p).critical_p
        cells = [f"{curve.min():.1%}, {curve.mean():.1%}" for curve in shares]
        row = [case.graph, case.p, f"{critical:.2g}", case.budget, *cells]
        print(markdown_table(header, [row]).splitlines()[-1], flush=True)
    sys.exit(int(worst < _BAR))


def _coverage(graph: Graph, case: Case, seeds: int) -> np.ndarray:
    """Shaped (greedy, degree and random; k)."""
    chosen = greedy_panel(graph, case.p, case.budget, samples=2).curves[0].accounts
    study = {"p": case.p, "budget": case.budget, "strategies": ["degree", "random"]}
    study["lists"] = {"chosen": chosen}
    panels = [reachcurve.run(graph, **study, seed=seed).panels[0] for seed in range(seeds)]
    samples = _TRUTH_SAMPLES * panels[0].samples.scoring
    [truth] = reachcurve.run(graph, **study, seed=seeds, samples=samples).panels
    means = np.array([curve.mean for curve in truth.curves])
    low = np.array([[curve.low for curve in panel.curves] for panel in panels])
    high = np.array([[curve.high for curve in panel.curves] for panel in panels])
    return np.roll(((low <= means) & (means <= high)).mean(axis=0), 1, axis=0)


if __name__ == "__main__":
    main()
