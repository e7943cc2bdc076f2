"""The paper's sweep on one local thread and on one-thread Dask workers, and what travels.

    python -m benchmarks.cluster [--arcs 100M] [--workers 2] [--keep FOLDER]

The graph is a generated one with communities, kept where `benchmarks.scale` keeps it.
The workers are processes on loopback, and bytes are all that passes that interface, so nothing else
should use it. A sweep runs two panels at a time, so a second one, with one at a time, gives each
panel's own costs. The last table scales those to the paper's graph. It fails unless the results are
equal, and the sweep is at least 1.5 times as fast as on one thread.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from math import ceil
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import psutil
from distributed import Client

import reachcurve
from benchmarks.measure import hardware, markdown_table
from benchmarks.scale import BUDGET, SWEEP, arcs_in, kept_graph
from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.backends.cluster.connection import USABLE_SHARE
from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.backends.protocol import Backend
from reachcurve.diffusion.footprint import least_limit, shard_room
from reachcurve.graph.graph import Graph
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.runtime.transfer import nbytes
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.study.run import run_study

PAPER = SimpleNamespace(accounts=505_000_000, arcs=23_000_000_000)
WORKER_SIZES = [gigabytes * 10**9 for gigabytes in (128, 256)]
ONE_THREAD = Resources(threads=1)
WORKER = sys.executable, "-m", "reachcurve_service.cli", "worker", "--threads", 1
START_SECONDS = 120
LEAST_SPEED_UP = 1.5


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # of this process
    round_trips: int
    bytes: int


class Metered:
    """A backend that runs one panel at a time, and the cost of each."""

    def __init__(self, backend: Backend) -> None:
        self._backend, self.costs = backend, []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._backend, name)

    def overlaps(self, instance: Any) -> bool:
        return False

    @contextmanager
    def open(self, instance: Any) -> Iterator[Any]:
        before = self.reading()
        with self._backend.open(instance) as sampler:
            yield sampler
        self.costs.append(self.since(before))

    def reading(self) -> Cost:
        trips = self.connection.round_trips if self.name == "dask" else 0
        sent = psutil.net_io_counters(pernic=True)["lo"].bytes_sent
        return Cost(time.perf_counter(), time.process_time(), trips, sent)

    def since(self, before: Cost) -> Cost:
        return Cost(*(now - then for now, then in zip(self.reading(), before, strict=True)))


@contextmanager
def started(*command: object) -> Iterator[Callable[[], None]]:
    """In a folder of its own. Gives a function that kills it, with all that it has started."""

    def kill() -> None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)

    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            [*map(str, command)],
            cwd=folder,
            env=os.environ | {"TMPDIR": folder},
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            yield kill
        finally:
            kill()
            process.wait()


@contextmanager
def scheduler_at(host: str) -> Iterator[str]:
    """A `dask scheduler` on any free port. Gives its address."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scheduler.json")
        ports = "--port", 0, "--dashboard-address", f"{host}:0", "--scheduler-file", file
        with started(sys.executable, "-m", "dask", "scheduler", "--host", host, *ports):
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            yield json.loads(file.read_text())["address"]


@contextmanager
def connected(scheduler: str, workers: int) -> Iterator[ClusterBackend]:
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(workers, timeout=START_SECONDS)
    with closing(ClusterBackend(scheduler, ONE_THREAD)) as backend:
        yield backend


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("The scheduler did not start.")
        time.sleep(0.1)


def figures_of(graph: Graph, backend: Any, progress: Any = lambda *_: None, **fields: Any) -> Any:
    """All of a study's panels but their timings."""
    study = parse(Study, request_fields(graph.info.id, {"budget": BUDGET} | fields))
    result = run_study(graph, study, backend=backend, progress=progress)
    return [panel.model_dump(exclude={"seconds"}) for panel in result.panels]


def sweep(graph: Graph, backend: Backend, by_panel: bool) -> tuple[Any, list[Cost]]:
    """Its figures; the cost of each panel if that is asked for, and then of the whole."""
    metered = Metered(backend)
    before = metered.reading()
    figures = figures_of(graph, metered if by_panel else backend, p=SWEEP, min_samples=30)
    print(f"{backend.name}: {metered.since(before).seconds:.1f} s", flush=True)
    return figures, [*metered.costs, metered.since(before)]


def load_kernels(backend: Backend) -> None:
    small = reachcurve.generate(arcs=100_000, communities=True)
    for method in ("pruned", "reverse"):
        figures_of(small, backend, p=[0.01, 0.1], budget=50, precision=0.2, method=method)


def placing(graph: Graph, backend: ClusterBackend, workers: int) -> Cost:
    """Of the smallest study that takes the graph to every worker."""
    before = (metered := Metered(backend)).reading()
    figures_of(graph, backend, p=0, budget=1, strategies=["degree"], samples=2 * workers)
    return metered.since(before)


def times_table(figures: Any, local: list[Cost], placed: list[Cost]) -> str:
    names = [(each["p"], each["method"]) for each in figures]
    names += [("All, one at a time", ""), ("The sweep", "")]
    rows = [
        [
            *name,
            *(f"{cost.seconds:.1f} s" for cost in (here, there)),
            f"{here.seconds / there.seconds:.2f}×",
            f"{there.cpu_seconds:.1f} s",
            there.round_trips,
            format_size(there.bytes),
        ]
        for name, here, there in zip(names, [*local, local[-1]], placed, strict=True)
    ]
    header = ["p", "Method", "One thread", "Workers", "Speed-up", "Coordinator's CPU"]
    return markdown_table([*header, "Round trips", "Bytes"], rows)


def paper_table(graph: Graph, workers: int, local: list[Cost], placed: list[Cost]) -> str:
    """Times and bytes are in proportion to arcs. Memory is by the backend's own rules."""
    scale, rows = PAPER.arcs / graph.arcs, []
    whole, shards = scale * nbytes(graph), scale * nbytes(graph.followers)
    for p, here, there in zip(SWEEP, local, placed, strict=False):
        live_arcs = p * PAPER.arcs
        needed = least_limit(PAPER, live_arcs)
        rooms = [
            shard_room(PAPER.accounts, live_arcs, int(USABLE_SHARE * at))[0] for at in WORKER_SIZES
        ]
        rows.append(
            [
                p,
                f"{scale * here.seconds / 3600:.1f}",
                f"{scale * there.cpu_seconds / 3600:.2f}",
                format_size(scale * there.bytes / workers),
                format_size((whole + needed) / USABLE_SHARE),
                *(ceil(shards / room) if room else "too small" for room in rooms),
                format_size(8 * live_arcs),
                format_size(needed),
            ]
        )
    header = [
        "p",
        "Core-hours",
        "On the coordinator",
        "Bytes for each worker",
        "Worker, whole graph",
    ]
    header += [f"Workers of {size // 10**9} GB" for size in WORKER_SIZES]
    table = markdown_table([*header, "Live arcs of a sample", "Coordinator's memory"], rows)
    return (
        f"The paper's graph: {format_size(whole)}, or {format_size(shards)} in shards.\n\n{table}"
    )


def compare(graph: Graph, workers: int) -> None:
    print(f"{graph.accounts:,} accounts, {graph.arcs:,} arcs. {hardware()}\n", flush=True)
    with ExitStack() as stack:
        scheduler = stack.enter_context(scheduler_at("127.0.0.1"))
        for _ in range(workers):
            stack.enter_context(started(*WORKER, scheduler))
        there = stack.enter_context(connected(scheduler, workers))
        least, there.least_seconds = there.least_seconds, 0
        load_kernels(there)
        first, there.least_seconds = placing(graph, there, workers), least
        figures, whole = sweep(graph, there, by_panel=False)
        again, placed = sweep(graph, there, by_panel=True)
        placed += whole
    load_kernels(here := CpuBackend(ONE_THREAD))
    expected, local = sweep(graph, here, by_panel=True)
    if not figures == again == expected:
        raise SystemExit("The cluster's results differ from this machine's.")
    print(f"\n{times_table(expected, local, placed)}\n")
    print(
        f"Placing the graph took {first.seconds:.1f} s and {format_size(first.bytes)}, "
        f"so a first sweep takes {first.seconds + placed[-1].seconds:.1f} s.\n"
    )
    print(paper_table(graph, workers, local, placed))
    if (speed_up := local[-1].seconds / placed[-1].seconds) < LEAST_SPEED_UP:
        raise SystemExit(f"The sweep's speed-up is {speed_up:.2f}, below {LEAST_SPEED_UP}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--arcs", type=arcs_in, default="100M")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder for the graph")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(kept_graph(options.arcs, options.keep or Path(scratch)), options.workers)


if __name__ == "__main__":
    main()
