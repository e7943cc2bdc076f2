"""Whole commands, from the start of the process to its end, and the first answer after installing.

    python -m benchmarks.cli_time [--pmc PATH] [--runs 3] [--rows first whole]

`first` starts each command, and each server, with an empty cache of kernels. A server's time runs
from its start, through the upload, to the study's result.

`whole` chooses 200 accounts on ego-Twitter, with kernels compiled. We read the published edge list,
unpacked, with its long ids and repeated rows. PMC reads a file made for it, with each arc once
and its p, and is told the fewest samples that were seen to reach 99.5% of the best list. The plain
simulator scores both lists on the same coins.
"""

import argparse
import compileall
import csv
import gzip
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import polars as pl

import reachcurve
import reachcurve_service
from benchmarks.measure import hardware, markdown_table, reference_graph
from benchmarks.peers.contender import Task
from benchmarks.simulator import arc_probabilities, simulate
from tests.support.server import running_server

BUDGET = 200
RUN = [str(Path(sys.executable).with_name("reachcurve")), "run"]
LIST_ONLY = ["--strategies", "greedy", "--samples", "32", "--no-certificate", "--csv", "-"]
TINY = Path(__file__).parents[1] / "examples" / "follows.csv"
# By p: PMC's samples, and the cascades that tell a list's share of the best to about 0.1%.
SETTINGS: dict[float | str, tuple[int, int]] = {
    0.001: (128, 2000),
    0.01: (96, 1500),
    0.1: (6, 60),
    "weighted": (48, 500),
}
_SECONDS_FOR_A_COMMAND = 10  # once its runs have taken this long, it is not run again


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    output: str
    compiled: bool


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(command: Sequence[object]) -> Run:
    start, cpu_start = time.perf_counter(), children_cpu_seconds()
    done = subprocess.run([*map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, cpu_seconds = time.perf_counter() - start, children_cpu_seconds() - cpu_start
    return Run(seconds, cpu_seconds, done.stdout, "Compiling kernels" in done.stderr)


def in_turns(commands: Sequence[Sequence[object]], runs: int) -> list[Run]:
    """Each command's median, of runs that alternate so that all meet the same machine."""
    taken: list[list[Run]] = [[] for _ in commands]
    for _ in range(runs):
        for command, its_runs in zip(commands, taken, strict=True):
            if sum(run.seconds for run in its_runs) < _SECONDS_FOR_A_COMMAND:
                run = timed(command)
                its_runs.append(timed(command) if run.compiled else run)
    return [
        its_runs[0]._replace(
            seconds=median(run.seconds for run in its_runs),
            cpu_seconds=median(run.cpu_seconds for run in its_runs),
        )
        for its_runs in taken
    ]


def study(file: Path, p: float | str, budget: int) -> list[object]:
    return [*RUN, file, "--direction", "follows", "--p", p, "--budget", budget]


def shown(run: Run) -> str:
    return f"{run.seconds:.2f} s ({run.cpu_seconds:.1f})"


@contextmanager
def no_kernels() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        yield


def first_command(file: Path, p: float, budget: int) -> Run:
    with no_kernels():
        return timed(study(file, p, budget))


def first_server(file: Path, p: float, budget: int) -> Run:
    connect = reachcurve.Client  # imported before the clock starts
    with no_kernels(), tempfile.TemporaryDirectory() as data:
        start, cpu_start = time.perf_counter(), children_cpu_seconds()
        with running_server(data, backend="auto") as server:
            client = connect(server.url, progress=False)
            client.run(client.upload(file, direction="follows"), p=p, budget=budget)
            seconds, compiled = time.perf_counter() - start, "Compiling kernels" in server.log()
    return Run(seconds, children_cpu_seconds() - cpu_start, "", compiled)


def first_answers(twitter: Path) -> str:
    rows = []
    for file, p, budget in ((TINY, 0.1, 20), (twitter, 0.01, BUDGET)):
        runs = [first(file, p, budget) for first in (first_command, first_server)]
        if not all(run.compiled for run in runs):
            raise SystemExit("A first run found kernels: NUMBA_CACHE_DIR has no effect here.")
        rows.append([f"{file.name}, p = {p}, K = {budget}", *map(shown, runs)])
    return markdown_table(["First answer ever", "By command", "By server"], rows)


def whole_commands(twitter: Path, pmc: Path | None, runs: int) -> str:
    graph, arcs, rows = reachcurve.load(twitter, "follows"), twitter.with_name("pmc.tsv"), []
    for p, (samples, cascades) in SETTINGS.items():
        commands = [[*study(twitter, p, BUDGET), *LIST_ONLY], study(twitter, p, BUDGET)]
        if pmc:
            columns = [
                *Task(graph, p, BUDGET).arcs(),
                arc_probabilities(graph, p).astype(np.float32),
            ]
            pl.DataFrame(columns).write_csv(arcs, separator="\t", include_header=False)
            commands.append([pmc, arcs, BUDGET, samples])
        short, default, *peers = in_turns(commands, runs)
        rows.append([p, shown(short), shown(default)])
        for peer in peers:
            accounts = [row["account"] for row in csv.DictReader(short.output.splitlines())]
            theirs = [int(line.split()[-1]) for line in peer.output.splitlines()]
            reach = simulate(graph, p, [graph.ids.find(accounts), theirs], cascades).mean(axis=1)
            rows[-1] += [f"{shown(peer)}, {samples} samples", f"{reach[1] / reach[0]:.2%}"]
            rows[-1] += [f"{run.seconds / peer.seconds:.2f}×" for run in (short, default)]
    header = ["p", "The list alone", "With curves and certificate"]
    if pmc:
        header += ["PMC", "Its list, of ours", "The list's time, of PMC's", "The default's"]
    tiny, help = in_turns([study(TINY, 0.1, 20), [RUN[0], "--help"]], runs)
    return f"{markdown_table(header, rows)}\n\nA tiny study: {shown(tiny)}. --help: {shown(help)}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pmc", type=Path, help="`benchmark` of todo314/pruned-monte-carlo")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--rows", nargs="+", choices=["first", "whole"], default=["first", "whole"])
    options = parser.parse_args()
    for package in (reachcurve, reachcurve_service):  # as pip does, but not for a checkout
        compileall.compile_dir(package.__path__[0], quiet=2)
    print(f"{hardware()}. CPU seconds are in brackets.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        twitter = Path(folder, "ego-twitter.txt")
        twitter.write_bytes(gzip.decompress(reference_graph("ego-twitter.txt.gz").read_bytes()))
        if "first" in options.rows:
            print(f"\n{first_answers(twitter)}", flush=True)
        if "whole" in options.rows:
            print(f"\n{whole_commands(twitter, options.pmc, options.runs)}")


if __name__ == "__main__":
    main()
