"""The same results from workers in network namespaces, when one is killed or cut off.

    sudo python -m benchmarks.cluster_faults [--arcs 1M] [--keep FOLDER]

It needs Linux and iproute2. The scheduler and the coordinator share one new namespace, with a
bridge. Each `reachcurve worker` has another, a folder of its own, and an empty file system mounted
over the graph's folder. This machine's own network is not touched. Four workers run a study, then
lose one that is killed, and then one whose link goes down. That is repeated with workers that are
too small for the graph. It fails unless every result equals this machine's.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cluster import (
    ONE_THREAD,
    WORKER,
    connected,
    figures_of,
    scheduler_at,
    started,
)
from benchmarks.measure import markdown_table
from benchmarks.scale import arcs_in, kept_graph
from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.graph.graph import Graph
from reachcurve.runtime.resources import format_size
from reachcurve.runtime.transfer import nbytes
from reachcurve.selection import tuning

WORKERS = range(1, 5)
HUB = "10.77.0.254"
FAULT_AT_TRIP = 4  # the workers then hold samples, and most of the study is still to come


def ip(*arguments: object) -> None:
    subprocess.run(["ip", *map(str, arguments)], check=True)


@contextmanager
def namespaces(prefix: str) -> Iterator[None]:
    with ExitStack() as stack:
        for name in (f"{prefix}-{each}" for each in ("hub", *WORKERS)):
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
            ip("-n", name, "link", "set", "lo", "up")
        hub = "-n", f"{prefix}-hub"
        ip(*hub, "link", "add", "bridge0", "up", "type", "bridge")
        ip(*hub, "address", "add", f"{HUB}/24", "dev", "bridge0")
        for worker in WORKERS:
            name, link = f"{prefix}-{worker}", f"worker{worker}"
            ip(*hub, "link", "add", link, "type", "veth", "peer", "name", "eth0", "netns", name)
            ip(*hub, "link", "set", link, "master", "bridge0", "up")
            ip("-n", name, "address", "add", f"10.77.0.{worker}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
        yield


def link_bytes() -> int:
    """Sent by the workers, and to them by the coordinator and the scheduler."""
    links = psutil.net_io_counters(pernic=True)
    return links["bridge0"].bytes_sent + sum(links[f"worker{each}"].bytes_recv for each in WORKERS)


def study_row(graph: Graph, backend: Any, fault: Any, expected: Any, **fields: Any) -> list[object]:
    connection = backend.connection
    began, trips, sent, faults = time.perf_counter(), connection.round_trips, link_bytes(), [fault]

    def progress(phase: str, fraction: float) -> None:
        if fault and faults and connection.round_trips - trips >= FAULT_AT_TRIP:
            faults.pop()()

    if figures_of(graph, backend, progress, **fields) != expected:
        raise SystemExit("The cluster's results differ from this machine's.")
    if fault and faults:
        raise SystemExit("The study ended before its fault.")
    seconds = f"{time.perf_counter() - began:.0f} s"
    traffic = connection.round_trips - trips, format_size(link_bytes() - sent)
    return [len(connection.workers()), seconds, *traffic]


def rows_of(graph: Graph, prefix: str, memory: int, **fields: Any) -> Iterator[list[object]]:
    expected = figures_of(graph, CpuBackend(ONE_THREAD), **fields)
    hide = "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', graph.folder
    with ExitStack() as stack:
        scheduler = stack.enter_context(scheduler_at(HUB))
        work = *WORKER, scheduler
        kills = []
        for worker in WORKERS:
            ip("link", "set", f"worker{worker}", "up")
            inside = "ip", "netns", "exec", f"{prefix}-{worker}"
            kills.append(
                stack.enter_context(started(*inside, *hide, *work, "--memory-limit", memory))
            )
        backend = stack.enter_context(connected(scheduler, len(WORKERS)))
        backend.least_seconds = 0
        faults = {
            "None; the graph is sent": None,
            "None": None,
            "One is killed": kills[0],
            "One is cut off": lambda: ip("link", "set", "worker2", "down"),
        }
        for name, fault in faults.items():
            yield [format_size(memory), name, *study_row(graph, backend, fault, expected, **fields)]


def compare(graph: Graph, prefix: str) -> None:
    size, rows = nbytes(graph), []
    print(f"{graph.accounts:,} accounts and {graph.arcs:,} arcs take {format_size(size)}.")
    # The second size has room for half of the shards, and not for the graph beside a sample.
    for memory, method in ((20 * size, "auto"), (7 * size // 4, "pruned")):
        if method == "pruned":  # a small graph would get thousands, drawn here a few at a time
            tuning.MOST_FIRST_PRUNED, tuning.MOST_PRUNED = 16, 64
        for row in rows_of(graph, prefix, memory, p=[0.001, 0.01], samples=200, method=method):
            print(*row, sep=", ", flush=True)
            rows.append(row)
    header = ["Memory limit", "Fault", "Workers left", "Time", "Round trips", "Bytes"]
    print(f"\nAll results equal this machine's.\n\n{markdown_table(header, rows)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--arcs", type=arcs_in, default="1M")
    parser.add_argument("--keep", type=Path, help="a folder for the graph")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inside:
        with tempfile.TemporaryDirectory() as scratch:
            compare(kept_graph(options.arcs, options.keep or Path(scratch)), options.inside)
        return
    with namespaces(prefix := f"reachcurve-{os.getpid()}"):
        again = sys.executable, "-m", __spec__.name, *sys.argv[1:], "--inside", prefix
        sys.exit(subprocess.run(["ip", "netns", "exec", f"{prefix}-hub", *again]).returncode)


if __name__ == "__main__":
    main()
