"""The robust list's share of greedy's reach at each p, beside degree's and each p's own list.

ego-Twitter is swept over 0.001, 0.01 and 0.1, and every graph over its default values. Exits with 1
if another list's worst share is above robust's, beyond their intervals.
"""

import sys
from time import perf_counter
from typing import Any

import reachcurve
from benchmarks.measure import hardware, markdown_table
from benchmarks.real_graphs import FILES, load_real_graph
from reachcurve.graph.graph import Graph
from reachcurve.study.regime import default_sweep
from reachcurve.warmup import compile_kernels

_HEADER = ["Graph", "p", "Follow-back", "Robust, by p", "Degree", "Best own list", "Worst", "Time"]
_SIMPLE = ["greedy", "degree", "random"]


def main() -> None:
    compile_kernels()
    print(f"{hardware()}. K = 50. The last three shares are each list's worst; Time is against the")
    print(f"same sweep without robust.\n\n{markdown_table(_HEADER, [])}")
    twitter = load_real_graph("ego-twitter")
    passed = [_compare(twitter, p=[0.001, 0.01, 0.1], follow_back=r) for r in (1, "ratio")]
    for graph in map(load_real_graph, FILES):
        passed.append(_compare(graph, p=default_sweep(graph), follow_back=1))
    sys.exit(int(not all(passed)))


def _compare(graph: Graph, **study: Any) -> bool:
    began = perf_counter()
    reachcurve.run(graph, **study, strategies=_SIMPLE)
    between = perf_counter()
    result = reachcurve.run(graph, **study, strategies=[*_SIMPLE, "robust"])
    factor = (perf_counter() - between) / (between - began)
    robust, degree, *own = result.shares or []
    worst = [each.worst.mean for each in own]
    row = [
        graph.info.name,
        ", ".join(f"{p:g}" for p in study["p"]),
        study["follow_back"],
        ", ".join(f"{share.mean:.1%}" for share in robust.shares),
        *(f"{share:.1%}" for share in (degree.worst.mean, max(worst), min(worst))),
        f"{factor:.1f}×",
    ]
    print(markdown_table(_HEADER, [row]).splitlines()[-1], flush=True)
    return all(each.worst.low <= robust.worst.high for each in (degree, *own))


if __name__ == "__main__":
    main()
