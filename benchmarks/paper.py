"""Redraws the paper's figures, and tabulates the quantities behind its findings.

    python -m benchmarks.paper [--generated KEPT_GRAPH] [--output docs/images]

Four panels, then `ratio` follow-back and readers at p = 0.01: on ego-Twitter, and on a graph that
`benchmarks.scale --keep` left, whose results are kept beside it and not computed twice.
"""

import argparse
from pathlib import Path

import reachcurve
from benchmarks.measure import markdown_table
from benchmarks.real_graphs import load_real_graph
from benchmarks.scale import BUDGET, SWEEP
from reachcurve.graph.graph import Graph
from reachcurve.graph.store import open_graph
from reachcurve.report.result import Result
from reachcurve.schema.results import Panel

FIGURES = {
    "sweep": {"p": SWEEP},
    "ratio": {"p": 0.01, "follow_back": "ratio"},
    "readers": {"p": 0.01, "metric": "readers"},
}
COLUMNS = [
    *("Figure", "p", "First pick", "The rest add", "Degree behind", "Random behind"),
    "Random within 5% from k",
]


def findings(panel: Panel) -> list[str]:
    greedy, degree, random = panel.curves
    pairs = enumerate(zip(random.mean, greedy.mean, strict=True), 1)
    last_behind = max((k for k, (ours, best) in pairs if ours < 0.95 * best), default=0)
    return [
        f"{greedy.mean[0]:,.0f}",
        f"{greedy.mean[-1] / greedy.mean[0] - 1:,.1%}",
        *(f"{curve.gap_to_greedy.mean:.1%}" for curve in (degree, random)),
        "never" if last_behind == BUDGET else str(last_behind + 1),
    ]


def result_of(graph: Graph, figure: str, kept: bool) -> Result:
    suffix = "" if figure == "sweep" else f"-{figure}"
    path = graph.folder.with_name(f"result-{graph.arcs}{suffix}.json")
    if kept and path.is_file():
        return Result.model_validate_json(path.read_text())
    # On a large graph, narrowing random's interval under `ratio` to 1% would take hours.
    result = reachcurve.run(
        graph, budget=BUDGET, certificate=not kept, samples=64 if kept else None, **FIGURES[figure]
    )
    if kept:
        path.write_text(result.model_dump_json())
    return result


def redraw(graph: Graph, name: str, output: Path, figures: list[str], kept: bool = False) -> None:
    rows = []
    for figure in figures:
        result = result_of(graph, figure, kept)
        result.plot().savefig(output / f"{name}-{figure}.png", dpi=110)
        rows += [[figure, panel.p, *findings(panel)] for panel in result.panels]
    plan = reachcurve.plan(graph, p=0.01, strategies=["degree"])
    print(f"{graph}, most followers {graph.info.most_followed[0].followers:,}, {plan.thresholds}")
    print(f"\n{markdown_table(COLUMNS, rows)}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--generated", type=Path)
    parser.add_argument("--output", type=Path, default=Path("docs/images"))
    parser.add_argument("--figures", nargs="+", choices=FIGURES, default=list(FIGURES))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    redraw(load_real_graph("ego-twitter"), "ego-twitter", options.output, options.figures)
    if folder := options.generated:
        graph = open_graph(folder)
        redraw(
            graph, f"generated-{graph.arcs // 10**6}M", options.output, options.figures, kept=True
        )


if __name__ == "__main__":
    main()
