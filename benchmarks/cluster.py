"""What the Dask backend costs over the local one, and what the paper's graph would need.

    python -m benchmarks.cluster [--arcs 10M] [--workers 2] [--memory-only]

The workers are one-thread processes on loopback, and the local backend gets as many threads. So
the times show the overhead of orchestration, not a speed-up, and no real network.
"""

import argparse
import tempfile
import time
import tracemalloc
from contextlib import closing
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from distributed import LocalCluster

import reachcurve
from benchmarks.measure import hardware, markdown_table
from benchmarks.scale import arcs_in
from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.backends.cluster.cpu_device import CpuDevice, slot_bytes
from reachcurve.backends.cluster.shards import Layout
from reachcurve.backends.cluster.tasks import USABLE_SHARE
from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.backends.protocol import Backend
from reachcurve.diffusion.audience import population_of
from reachcurve.diffusion.footprint import samples_per_batch
from reachcurve.diffusion.live_arc_model import live_arc_model
from reachcurve.diffusion.model import Diffusion
from reachcurve.graph.graph import Graph
from reachcurve.io.generate import write_generated
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.runtime.spill import HELD_SHARE, Spill
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.schema.results import Panel
from reachcurve.study.run import run_study

PAPER_ACCOUNTS, PAPER_ARCS, PAPER_SAMPLES = 505_000_000, 23_000_000_000, 32
WORKER_SIZES = [gigabytes * 10**9 for gigabytes in (128, 256, 512)]
SWEEP = [0.0001, 0.001, 0.01, 0.1]
STUDIES: dict[str, dict[str, Any]] = {
    "p = 0.001": {"p": 0.001},
    "p = 0.01": {"p": 0.01},
    "p = 0.1": {"p": 0.1},
    "p = 0.01, readers": {"p": 0.01, "metric": "readers"},
}


def study_of(graph: Graph, **fields: Any) -> Study:
    defaults = {"budget": 200, "method": "pruned", "samples": 100}
    return parse(Study, request_fields(graph.info.id, defaults | fields))


def panel_of(graph: Graph, backend: Backend, **fields: Any) -> Panel:
    return run_study(graph, study_of(graph, **fields), backend=backend).panels[0]


def overhead(graph: Graph, workers: int) -> str:
    resources, rows = Resources(threads=workers), []
    local = CpuBackend(resources)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster,
        closing(ClusterBackend(cluster.scheduler_address, resources)) as remote,
    ):
        for backend in (local, remote):  # compiles the kernels, and sends the shards
            for metric in ("retweets", "readers"):
                panel_of(graph, backend, p=0.01, metric=metric, budget=2, samples=4, precision=0.5)
        for name, fields in STUDIES.items():
            here, there = (panel_of(graph, backend, **fields) for backend in (local, remote))
            if here.curves != there.curves:
                raise SystemExit(f"{name}: the cluster's curves differ from this machine's")
            seconds = [
                f"{getattr(panel.seconds, phase):.2f} s"
                for phase in ("selection", "scoring")
                for panel in (here, there)
            ]
            rows.append([name, here.samples.selection, *seconds])
    header = ["Choosing, local", "Choosing, Dask", "Scoring, local", "Scoring, Dask"]
    return markdown_table(["Study", "Samples to choose", *header], rows)


def batch_costs(graph: Graph, p: float) -> tuple[float, float, float]:
    """A worker's peak for one batch as a share of what it reserves; then, for each sample, the
    bytes that it keeps and the CPU seconds that it takes. Bytes are NumPy's allocations."""
    device, layout, spill = CpuDevice(), Layout.of(graph, 2), Spill(Resources())
    audience = population_of(graph, study_of(graph, p=p), None).audience
    arc_model, stream = live_arc_model(graph, Diffusion("cascade", p), 0, spill), np.uint64(1)
    shards = [layout.shard(graph, number) for number in range(len(layout.sizes))]
    samples = range(samples_per_batch(graph.accounts, p * graph.arcs))

    def draw() -> object:
        live = [
            device.prune(part, arc_model, stream, samples, p * len(part.followers))
            for part in shards
        ]
        batch, _ = device.condense(live, audience, spill)
        return device.coverage(batch, audience, stream, spill)

    draw()
    began = time.process_time()
    draw()
    seconds = time.process_time() - began
    tracemalloc.start()
    coverage = draw()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del coverage
    reserved = slot_bytes(graph.accounts, p * graph.arcs, len(samples))
    return peak / reserved, kept / len(samples), seconds / len(samples)


def workers_needed(size: int, p: float, shard_bytes: float, pool_bytes: float) -> int | str:
    """One-thread workers with this memory limit, to hold the paper's shards and samples."""
    usable = int(size * USABLE_SHARE)
    capacity = CpuDevice().capacity(Resources(1, usable), PAPER_ACCOUNTS, p * PAPER_ARCS)
    if not capacity.slots:
        return "too small"
    return ceil(max(shard_bytes / capacity.shard_bytes, pool_bytes / (usable * HELD_SHARE)))


def sizing(graph: Graph) -> str:
    """Scales this graph's costs for each arc to the paper's graph, which has the same mean."""
    scale, measured, estimated = PAPER_ARCS / graph.arcs, [], []
    shard_bytes = scale * sum(Layout.of(graph, 1).sizes)
    for p in SWEEP:
        used, kept, seconds = batch_costs(graph, p)
        per_arc = f"{kept / graph.arcs:.3f}", f"{1e9 * seconds / graph.arcs:.2f}"
        measured.append([p, f"{used:.0%}", *per_arc])
        pool_bytes = PAPER_SAMPLES * kept * scale
        counts = [workers_needed(size, p, shard_bytes, pool_bytes) for size in WORKER_SIZES]
        estimated.append([p, format_size(pool_bytes), *counts])
    costs = ["p", "Peak of reserved", "Bytes kept an arc", "CPU ns an arc"]
    sizes = [f"Workers of {size // 10**9} GB" for size in WORKER_SIZES]
    return "\n\n".join(
        [
            markdown_table(costs, measured),
            f"Estimate for the paper's graph, whose shards take {format_size(shard_bytes)}:",
            markdown_table(["p", f"{PAPER_SAMPLES} samples", *sizes], estimated),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--arcs", type=arcs_in, default="10M")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory-only", action="store_true", help="start no cluster")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_generated(parts := Path(scratch) / "parts", arcs=options.arcs)
        graph = reachcurve.load(parts, name="generated")
    print(f"{graph.accounts:,} accounts, {graph.arcs:,} arcs. {hardware()}\n")
    print(sizing(graph), end="\n\n", flush=True)
    if not options.memory_only:
        print(overhead(graph, options.workers))


if __name__ == "__main__":
    main()
