"""The planner's predictions beside what studies then take, on three real graphs.

python -m benchmarks.planner
"""

import os
import tempfile
from pathlib import Path

import reachcurve
from benchmarks.measure import anonymous_memory, hardware, markdown_table, measure, reference_graph
from benchmarks.real_graphs import FILES
from reachcurve.schema.results import Panel

STUDIES = {
    "ego-twitter": (200, [0.001, 0.01, 0.1, "weighted"]),
    "epinions": (200, [0.005, 0.02]),
    "nethept": (50, [0.1, "column"]),
}
COLUMNS = [
    "Graph",
    "p",
    "Regime",
    "Method",
    "Samples to choose",
    "Samples to score",
    "MB",
    "Seconds",
]


def study(folder: Path, p: float | str, budget: int) -> tuple[Panel, int]:
    """The panel, and the memory that the process held before it."""
    from reachcurve.warmup import compile_kernels

    compile_kernels()
    graph, idle = reachcurve.load(folder), anonymous_memory(os.getpid())
    return reachcurve.run(graph, p=p, budget=budget).panels[0], idle


def row_of(name: str, folder: Path, p: float | str, budget: int) -> list[object]:
    [plan] = reachcurve.plan(reachcurve.load(folder), p=p, budget=budget).panels
    step = measure(study, folder, p, budget)
    panel, idle = step.value
    return [
        *(name, p, plan.regime, panel.method),
        f"{plan.samples.selection:,} / {panel.samples.selection:,}",
        f"{plan.samples.scoring:,} / {panel.samples.scoring:,}",
        f"{plan.memory_bytes / 1e6:.0f} / {(step.peak_memory - idle) / 1e6:.0f}",
        f"{plan.seconds:.1f} / {sum(panel.seconds.model_dump().values()):.1f}",
    ]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, (budget, probabilities) in STUDIES.items():
            (filename, direction), folder = FILES[name], Path(scratch, name)
            reachcurve.load(reference_graph(filename), direction=direction, store=folder)
            rows += [row_of(name, folder, p, budget) for p in probabilities]
    print(f"{hardware()}; predicted / measured\n\n{markdown_table(COLUMNS, rows)}")


if __name__ == "__main__":
    main()
