"""How near default greedy comes to the best list known, on every real graph and over seeds.

The best known is the best list in the run: the default ones, degree's, and ours at a much finer
precision. The plain simulator scores them all on the same coins.
Exits with 1 if any list is below the bar.
"""

import argparse
import sys
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.measure import hardware, markdown_table
from benchmarks.peers.race import BAR
from benchmarks.real_graphs import (
    FILES,
    chosen_accounts,
    greedy_panel,
    load_real_graph,
    most_followed,
)
from benchmarks.simulator import simulate
from reachcurve.graph.graph import Graph


class Case(NamedTuple):
    graph: str
    p: float | str
    budget: int
    cascades: int
    reference: float | None = None  # from the reference data's README, scored on other coins


_CASES = [
    Case("ego-twitter", 0.001, 200, 3000, 366.1),
    Case("ego-twitter", 0.01, 200, 1500, 3270),
    Case("ego-twitter", 0.1, 200, 100, 40531),
    Case("ego-twitter", "weighted", 200, 800, 19786),
    *(Case("ego-twitter", 0.01, budget, 100_000 // (budget + 1)) for budget in (1, 3, 10)),
    Case("higgs", 0.01, 200, 2000),
    Case("higgs", 0.1, 200, 500),
    Case("higgs", "weighted", 200, 300),
    Case("congress", "column", 10, 200_000, 17.93),
    Case("congress", 0.05, 10, 20_000),
    Case("congress", "weighted", 10, 40_000),
    *(Case("congress", 0.03, budget, 100_000) for budget in (1, 3)),
    Case("nethept", "column", 50, 10_000, 1297),
    Case("nethept", 0.01, 50, 40_000),
    Case("nethept", 0.1, 50, 20_000),
    Case("epinions", 0.005, 200, 2000),
    Case("epinions", 0.02, 200, 600, 5470),
    Case("epinions", "weighted", 200, 600),
    Case("github", 0.01, 200, 1000),
    *(Case("github", 0.007, budget, 100_000 // (budget + 1)) for budget in (1, 3, 10)),
    Case("github", 0.1, 200, 200),
    Case("github", "weighted", 200, 500),
]
_HEADER = [
    "Graph",
    "p",
    "K",
    "Method",
    "Time",
    "Best known",
    "Best is",
    "Median",
    "Worst",
    "Degree",
    "Certified",
    "Reference",
    "Worst of reference",
]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.quality", description=__doc__)
    parser.add_argument("--graphs", nargs="+", choices=list(FILES), default=list(FILES))
    parser.add_argument("--p", nargs="+", help="only the cases with these values of p")
    parser.add_argument("--budgets", nargs="+", type=int, help="only the cases with these K")
    parser.add_argument("--lists-only", action="store_true", help="quicker: no certificates")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--precision", type=float, default=0.003, help="of the finer lists")
    options = parser.parse_args()
    cases = [
        case
        for case in _CASES
        if case.budget in (options.budgets or [case.budget])
        if case.graph in options.graphs and (not options.p or str(case.p) in options.p)
    ]
    if not cases or options.seeds < 1:
        parser.error("these options leave nothing to run")

    print(f"{hardware()}. Shares of the best known over {options.seeds} seeds; ± is 95%.\n")
    print(markdown_table(_HEADER, []))
    graph = cache(load_real_graph)
    worst = {}
    for case in cases:
        worst[case], cells = _judge(case, graph(case.graph), options)
        print(markdown_table(_HEADER, [cells]).splitlines()[-1], flush=True)
    case = min(worst, key=worst.__getitem__)
    print(f"\nWorst share: {worst[case]:.2%}, on {case.graph} at p = {case.p}.")
    sys.exit(int(worst[case] < BAR))


def _judge(case: Case, graph: Graph, options: argparse.Namespace) -> tuple[float, list[object]]:
    """The worst seed's share of the best known, and the case's line of the table."""
    study, seeds = (graph, case.p, case.budget), options.seeds
    rivals = {"degree": most_followed(graph, case.budget)}
    # With everyone following back, dynamic recruitment gives the same list, and spares its proof.
    list_only = {"samples": 2, "recruitment": "dynamic"}
    fine = greedy_panel(*study, precision=options.precision, seed=seeds, **list_only)
    rivals["finer"] = chosen_accounts(graph, fine)
    default = list_only if options.lists_only else {}
    panels = [greedy_panel(*study, seed=seed, **default) for seed in range(seeds)]
    certified = [panel.certificate.ratio for panel in panels if panel.certificate]
    lists = [*(chosen_accounts(graph, panel) for panel in panels), *rivals.values()]
    distinct, which = np.unique(np.sort(lists), axis=0, return_inverse=True)
    retweets = simulate(graph, case.p, list(distinct), case.cascades)[which]
    means = retweets.mean(axis=1)
    best, worst = means.argmax(), means[:seeds].argmin()
    shares = means / means[best]
    margin = 1.96 * np.std(retweets[worst] - retweets[best]) / case.cascades**0.5 / means[best]
    return shares[worst], [
        case.graph,
        case.p,
        case.budget,
        ", ".join(sorted({str(panel.method) for panel in panels})),
        f"{median(panel.seconds.selection for panel in panels):.2f} s",
        f"{means[best]:,.2f}",
        [*["default"] * seeds, *rivals][best],
        f"{median(shares[:seeds]):.2%}",
        f"{shares[worst]:.2%} ± {margin:.2%}",
        f"{shares[seeds]:.2%}",
        f"{min(certified):.3f}" if certified else "",
        f"{case.reference:,}" if case.reference else "",
        f"{means[worst] / case.reference:.2%}" if case.reference else "",
    ]


if __name__ == "__main__":
    main()
