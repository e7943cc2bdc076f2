"""Redraws the paper's figures, and tabulates the quantities behind its findings.

    python -m benchmarks.paper [--generated KEPT_GRAPH] [--output docs/images]

Four panels, then `ratio` follow-back and readers at p = 0.01: on ego-Twitter, and on a graph that
`benchmarks.scale --keep` left, whose sweep is read from the result beside it if there is one.
"""

import argparse
from pathlib import Path

import reachcurve
from benchmarks.measure import markdown_table
from benchmarks.real_graphs import load_real_graph
from benchmarks.scale import BUDGET, SWEEP
from reachcurve.graph.graph import Graph
from reachcurve.result import Panel, Result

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


def redraw(graph: Graph, name: str, output: Path, kept_sweep: Path | None = None) -> None:
    rows = []
    for figure, study in FIGURES.items():
        if figure == "sweep" and kept_sweep and kept_sweep.is_file():
            result = Result.model_validate_json(kept_sweep.read_text())
        else:
            result = reachcurve.run(graph, budget=BUDGET, **study)
        result.plot().savefig(output / f"{name}-{figure}.png", dpi=110)
        rows += [[figure, panel.p, *findings(panel)] for panel in result.panels]
    plan = reachcurve.plan(graph, p=0.01, strategies=["degree"])
    print(f"{graph}, most followers {graph.info.most_followed[0].followers:,}, {plan.thresholds}")
    print(f"\n{markdown_table(COLUMNS, rows)}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--generated", type=Path)
    parser.add_argument("--output", type=Path, default=Path("docs/images"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    redraw(load_real_graph("ego-twitter"), "ego-twitter", options.output)
    if folder := options.generated:
        kept_sweep = folder.with_name(folder.name.replace("graph-", "result-") + ".json")
        redraw(reachcurve.load(folder), "generated", options.output, kept_sweep)


if __name__ == "__main__":
    main()
