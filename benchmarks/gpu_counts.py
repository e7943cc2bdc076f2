"""What the GPU backend would do in a study of ego-Twitter, counted on simulated devices.

    python -m benchmarks.gpu_counts [--p 0.1 ...] [--parts share counts devices]

Nothing here times a GPU. `share` times the CPU, to see how much of a study the device takes over.
`counts` runs the real backend over the stand-ins of `tests/gpu`, with its kernels compiled as host
C++ and racing on two threads. `devices` does so on three. Both compare the answers with the CPU's.

It fails, after printing its tables, if a figure misses its bar.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from statistics import median
from time import process_time
from typing import Any

from benchmarks.measure import hardware, markdown_table
from benchmarks.real_graphs import load_real_graph
from reachcurve.backends.choose import choose_backend
from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.graph.graph import Graph
from reachcurve.runtime.resources import Resources
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.schema.results import StudyResult
from reachcurve.study.run import run_study
from tests.gpu.machines import GIGABYTE, simulated
from tests.support.reference import answer_of

MEMORY = 16 * GIGABYTE
RESOURCES = Resources(threads=2)
STEPS = ("drawing", "greedy", "scoring", "certificate")
REPEATS = 5

LEAST_SHARE, MOST_SCC_ROUNDS = 0.9, 100
# A larger study has SCALE times the K and the scoring samples. Its counts may be this many times
# the default's, since its rounds and batches differ; and each of its picks may launch so many.
SCALE, MOST_GROWTH, LAUNCHES_PER_PICK = 4, 1.25, 3
STEADY = ("Graph builds", "Other launches", "Waits", "Large arrays moved", "MB moved")

Row = dict[str, Any]  # by the header of its column
Watch = Callable[[str, tuple[Any, ...], Callable[[], Any]], Any]


class Watched:
    """Passes each call on a backend, and on what it hands out, through `watch` by a dotted name."""

    def __init__(self, target: Any, watch: Watch, prefix: str = "") -> None:
        self._target, self._watch, self._prefix = target, watch, prefix

    @contextmanager
    def open(self, instance: Any) -> Iterator["Watched"]:
        _ = instance.arc_model, instance.rr_generator  # host work, which a first draw would hide
        with self._target.open(instance) as sampler:
            yield Watched(sampler, self._watch)

    def __getattr__(self, name: str) -> Any:
        if not callable(member := getattr(self._target, name)):
            return member

        def call(*arguments: Any) -> Any:
            outcome = self._watch(self._prefix + name, arguments, lambda: member(*arguments))
            hands_out = name in ("pruned_graphs", "rr_sets", "coverage_dual")
            return Watched(outcome, self._watch, f"{name}.") if hands_out else outcome

        return call


def device_step(call: str, arguments: tuple[Any, ...], fixed: list[int]) -> str | None:
    """The step that a call belongs to, if `GpuSampler` makes it on the device.

    `fixed` has the first seed that the pool of pruned graphs was promised, if any.
    """
    if call.endswith(".grow"):
        return "drawing"
    if call.startswith("rr_sets.") or (call == "pruned_graphs.bounds" and [*arguments[0]] == fixed):
        return "greedy"
    if call.startswith("coverage_dual"):
        return "certificate"
    return "scoring" if call == "score" else None


def study(graph: Graph, backend: Any, **options: Any) -> StudyResult:
    return run_study(graph, parse(Study, request_fields(graph.info.id, options)), backend=backend)


@cache
def on_cpu(graph: Graph, **options: Any) -> StudyResult:
    return study(graph, CpuBackend(RESOURCES), **options)


def share_rows(graph: Graph, p: float | str) -> list[Row]:
    def timed() -> Counter[str | None]:
        seconds: Counter[str | None] = Counter()
        fixed: list[int] = []

        def watch(name: str, arguments: tuple[Any, ...], call: Callable[[], Any]) -> Any:
            if name == "pruned_graphs":
                fixed[:] = [seed for seed in arguments if seed is not None]
            began, outcome = process_time(), call()
            seconds[device_step(name, arguments, fixed)] += process_time() - began
            return outcome

        began = process_time()
        study(graph, Watched(CpuBackend(Resources(threads=1)), watch), p=p)
        seconds["all"] = process_time() - began
        return seconds

    on_cpu(graph, p=p)  # which loads the kernels
    runs = [timed() for _ in range(REPEATS)]

    def shares(*steps: str) -> list[float]:
        return [sum(run[step] for step in steps) / run["all"] for run in runs]

    together = shares(*STEPS)
    by_step = {step.capitalize(): f"{median(shares(step)):.0%}" for step in STEPS}
    spread = f"{median(together):.1%} ({min(together):.1%} to {max(together):.1%})"
    missed = ["the share"] * (median(together) < LEAST_SHARE)
    return [{"p": p, **by_step, "Together": spread, "Missed": missed}]


def count_rows(graph: Graph, p: float | str) -> list[Row]:
    usual = on_cpu(graph, p=p)
    budget, samples = SCALE * usual.study.budget, SCALE * usual.panels[0].samples.scoring
    default, larger = count_row(graph, p), count_row(graph, p, budget=budget, samples=samples)
    larger["Missed"] += [name for name in STEADY if larger[name] > MOST_GROWTH * default[name]]
    return [default, larger]


def count_row(graph: Graph, p: float | str, **options: Any) -> Row:
    with simulated(MEMORY) as [gpu], closing(choose_backend("gpu", RESOURCES)) as backend:
        for record in (gpu.calls, gpu.uploaded, gpu.fetched):  # of the self-check
            record.clear()
        found = study(graph, backend, p=p, **options)
    calls, moved, samples = gpu.calls, [*gpu.uploaded, *gpu.fetched], found.panels[0].samples
    return {
        "p": p,
        "K": found.study.budget,
        "Samples to choose": samples.selection,
        "To score": samples.scoring,
        "Graph builds": calls["graph builds"],
        "BFS levels": calls["BFS levels"],
        "SCC rounds": calls["SCC rounds"],
        "Picks": calls["pick_best"],
        "Other launches": calls["launches"] - LAUNCHES_PER_PICK * calls["pick_best"],
        "Waits": calls["synchronizations"],
        "Large arrays moved": sum(length >= graph.accounts // 2 for _, length in moved),
        "MB moved": round(sum(dtype.itemsize * length for dtype, length in moved) / 1e6, 1),
        "Missed": missed_by(found, on_cpu(graph, p=p, **options), calls["SCC rounds"]),
    }


def devices_rows(graph: Graph, p: float | str) -> list[Row]:
    with simulated(*[MEMORY] * 3) as gpus, closing(choose_backend("gpu", RESOURCES)) as backend:
        for gpu in gpus:
            gpu.calls.clear()
        found = study(graph, backend, p=p)
    launches = {f"Launches on device {gpu.id}": gpu.calls["launches"] for gpu in gpus}
    rounds = sum(gpu.calls["SCC rounds"] for gpu in gpus)
    missed = missed_by(found, on_cpu(graph, p=p), rounds)
    return [{"p": p, **launches, "SCC rounds": rounds, "Missed": missed}]


def missed_by(found: StudyResult, expected: StudyResult, scc_rounds: int) -> list[str]:
    bars = {
        "the CPU's answer": answer_of(found) == answer_of(expected),
        "no fall-back to the host": found.warnings == expected.warnings,
        "SCC rounds": scc_rounds <= MOST_SCC_ROUNDS,
    }
    return [name for name, met in bars.items() if not met]


def cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(value) or "nothing"
    return f"{value:,}" if isinstance(value, int) else str(value)


def main() -> None:
    parts = {"share": share_rows, "counts": count_rows, "devices": devices_rows}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--p", nargs="+", default=["0.001", "0.01", "0.1", "weighted"])
    parser.add_argument("--parts", nargs="+", choices=parts, default=[*parts])
    arguments = parser.parse_args()
    graph, missed = load_real_graph("ego-twitter"), []
    probabilities = [p if p == "weighted" else float(p) for p in arguments.p]
    print(hardware())
    for part in arguments.parts:
        rows = [row for p in probabilities for row in parts[part](graph, p)]
        table = markdown_table([*rows[0]], [[*map(cell, row.values())] for row in rows])
        print(f"\n{table}", flush=True)
        missed += [f"{part}, p = {row['p']}: {name}" for row in rows for name in row["Missed"]]
    if missed:
        raise SystemExit("\n".join(["Bars that were missed:", *missed]))


if __name__ == "__main__":
    main()
