"""Time and memory against size: generate a graph with communities, import it, and sweep it.

    python -m benchmarks.scale 10M 100M 1B [--keep FOLDER]

Each step runs in a process of its own, with kernels already compiled. A billion arcs need about
30 GB of free disk. Everything is deleted afterwards, unless --keep names a folder for each size's
stored graph and result. A graph that is already there is not made again.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import reachcurve
from benchmarks.measure import Measured, disk_size, hardware, markdown_table, measure
from reachcurve.graph.graph import Graph
from reachcurve.graph.manifest import read_manifest
from reachcurve.report.result import Result
from reachcurve.runtime.resources import format_size

SWEEP = [0.0001, 0.001, 0.01, 0.1]
BUDGET = 200
MULTIPLES = {"": 1, "K": 10**3, "M": 10**6, "B": 10**9}
COLUMNS = [
    *("Arcs", "Accounts", "Generate", "Import", "Import memory", "Disk an arc"),
    *("Sweep", "Sweep memory"),
]
PANEL_COLUMNS = ["Arcs", "p", "Method", "Samples to choose", "Samples to score", "Seconds"]
PANEL_COLUMNS += ["Choosing, scoring, certificate", "Proved", "Degree behind"]


def arcs_in(size: str) -> int:
    if not (match := re.fullmatch(r"(\d+)([KMB]?)", size.upper())):
        raise argparse.ArgumentTypeError(f"{size} is not a size such as 10M or 1B")
    return int(match[1]) * MULTIPLES[match[2]]


def graph_folder(arcs: int, keep: Path) -> Path:
    return keep / "communities" / f"graph-{arcs}"


def kept_graph(arcs: int, keep: Path) -> Graph:
    """For other benchmarks. It is generated only if it is not there."""
    if (folder := graph_folder(arcs, keep)).exists():
        return reachcurve.load(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    return reachcurve.generate(arcs=arcs, communities=True, store=folder)


def compile_kernels() -> None:
    from reachcurve import warmup

    warmup.compile_kernels()


def generate(parts: Path, arcs: int) -> None:
    from reachcurve.io.generate import write_generated

    write_generated(parts, arcs=arcs, communities=True)


def store(parts: Path, folder: Path, memory_limit: str) -> None:
    reachcurve.load(parts, store=folder, name="generated", memory_limit=memory_limit)


def sweep(folder: Path, memory_limit: str) -> Result:
    graph = reachcurve.load(folder)
    return reachcurve.run(graph, p=SWEEP, budget=BUDGET, min_samples=30, memory_limit=memory_limit)


def announce(arcs: int, name: str, step: Measured[Any]) -> list[str]:
    """Print a step as soon as it ends, since the next may take long or fail."""
    cells = [f"{step.seconds:.1f} s", format_size(step.peak_memory)]
    print(f"{arcs:,} arcs, {name}: {', '.join(cells)}; {step.cpu_seconds:.0f} s of CPU", flush=True)
    return cells


def measure_size(
    arcs: int, scratch: Path, options: argparse.Namespace
) -> tuple[list[str], Result | None]:
    parts = scratch / "parts"
    folder = graph_folder(arcs, options.keep or scratch)
    building = ["", "", ""]
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        generating = announce(arcs, "generate", measure(generate, parts, arcs))
        importing = announce(arcs, "import", measure(store, parts, folder, options.memory_limit))
        building = [generating[0], *importing]
        shutil.rmtree(parts)
    info = read_manifest(folder).info
    row = [f"{info.arcs:,}", f"{info.accounts:,}", *building]
    row.append(f"{disk_size(folder) / info.arcs:.1f} B")
    if options.import_only:
        return [*row, "", ""], None
    study = measure(sweep, folder, options.memory_limit)
    if options.keep:
        folder.with_name(f"result-{arcs}.json").write_text(study.value.model_dump_json())
    return [*row, *announce(arcs, "sweep", study)], study.value


def panel_rows(arcs: int, result: Result) -> list[list[object]]:
    return [
        [
            *(f"{arcs:,}", panel.p, panel.method),
            *(f"{panel.samples.selection:,}", f"{panel.samples.scoring:,}"),
            f"{sum(panel.seconds.model_dump().values()):.1f}",
            ", ".join(f"{seconds:.1f}" for seconds in panel.seconds.model_dump().values()),
            *(f"{panel.certificate.ratio:.3f}", f"{panel.curves[1].gap_to_greedy.mean:.1%}"),
        ]
        for panel in result.panels
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sizes", nargs="+", type=arcs_in, help="arcs, such as 10M or 1B")
    parser.add_argument("--memory-limit", default="12GB")
    parser.add_argument("--keep", type=Path, help="a folder for the graphs and the results")
    parser.add_argument("--scratch", type=Path, help="where to put the large temporary files")
    parser.add_argument("--import-only", action="store_true", help="leave the sweep out")
    options = parser.parse_args()

    measure(compile_kernels)
    rows, panels = [], []
    for arcs in options.sizes:
        with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
            row, result = measure_size(arcs, Path(scratch), options)
        rows.append(row)
        panels += panel_rows(arcs, result) if result else []

    print(f"\n{hardware()}; memory limit {options.memory_limit}\n")
    print(markdown_table(COLUMNS, rows))
    if panels:
        print(f"\n{markdown_table(PANEL_COLUMNS, panels)}")


if __name__ == "__main__":
    main()
