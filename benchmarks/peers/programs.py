"""The peers that are programs, driven through their own command lines and file formats."""

import re
import time
from collections.abc import Sequence
from math import e, inf
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.peers.contender import Choice, Task, half_doublings
from benchmarks.peers.records import Records
from benchmarks.peers.running import Run, run_program
from benchmarks.simulator import arc_probabilities


class Pmc:
    """Pruned Monte-Carlo (Ohsaka, Akiba, Yoshida and Kawarabayashi 2014); one thread."""

    name = "PMC"
    unit = "samples"
    ladder: Sequence[float] = half_doublings(2, 19)

    def __init__(
        self, binary: Path, task: Task, scratch: Path, limit: float, records: Records
    ) -> None:
        self._binary, self._task, self._scratch, self._limit = binary, task, scratch, limit
        self._records = records

    def choose(self, setting: float, seed: int) -> Choice:
        # It prints no times, so the clock starts when it has read its input, and the time that
        # it then takes to do nothing (it sorts the arcs) is taken off.
        task = self._task
        idle = self._records.get(
            f"{task.graph.fingerprint}, PMC idle {seed}", lambda: self._run(0, 0, seed, inf).seconds
        )
        run = self._run(task.budget, int(setting), seed, idle + self._limit)
        chosen = [int(line.split()[-1]) for line in run.output.splitlines() if run.finished]
        return Choice(_rotated_back(task, chosen, seed), max(run.seconds - idle, 0.0), run.memory)

    def _run(self, budget: int, samples: int, seed: int, limit: float) -> Run:
        if not (rows := self._scratch / f"pmc-{seed}.tsv").exists():
            _rotated_arcs(self._task, seed).write_csv(rows, separator="\t", include_header=False)
        return run_program([self._binary, "/dev/stdin", budget, samples], limit, rows)


class Subsim:
    """SUBSIM (Guo, Wang, Wei and Chen 2020); one thread.

    It doubles its samples until it proves a ratio of 1 − 1/e − ε. The lists at which any positive
    ε stops are poor, so the ladder goes on below zero. Its variant HIST aborts there, and is
    left out.
    """

    name = "SUBSIM"
    unit = "ε"
    ladder: Sequence[float] = (
        0.1,
        0.05,
        0.02,
        *(-step / 100 for step in (2, 5, 8, *range(10, 36))),
    )

    def __init__(self, binary: Path, task: Task, scratch: Path, limit: float) -> None:
        self._task, self._folder, self._limit = task, scratch / "subsim", limit
        self._command = [binary, f"-dir={self._folder}", "-gname=graph"]
        self._last_start = 0.0
        self._latest: dict[int, tuple[list[float], Choice]] = {}  # by seed, with each round's ratio

    def choose(self, setting: float, seed: int) -> Choice:
        ratios, choice = self._latest.get(seed, ([], Choice([], 0)))
        if ratios and max(ratios[:-1], default=0) < 1 - 1 / e - setting <= ratios[-1]:
            return choice  # this ε stops at the same round, or fails to
        if not self._folder.exists():
            self._write_graph()
        # Its only seed is the clock's second, so no two runs may start in the same one.
        time.sleep(max(0.0, self._last_start + 1.1 - time.time()))
        self._last_start = time.time()
        options = [f"-seedsize={self._task.budget}", f"-eps={setting}", f"-outpath={self._folder}"]
        run = run_program([*self._command, "-func=im", *options], self._limit)
        elapsed, chosen = time.time() - self._last_start, []
        for listing in self._folder.glob("seed/*"):
            chosen = [int(account) for account in listing.read_text().split()]
            listing.unlink()
        ratios = [*map(float, re.findall(r"\(max-cover\): (\S+)", run.output))]
        if chosen:
            choice = Choice(chosen, float(_after("Time (sec):", run.output)), run.memory)
        else:  # it was ended, or met its cap on samples
            ratios, choice = [*ratios, inf], Choice([], elapsed, run.memory)
        self._latest[seed] = ratios, choice
        return choice

    def _write_graph(self) -> None:
        task = self._task
        self._folder.mkdir()
        with (self._folder / "graph").open("wb") as file:
            file.write(f"{task.graph.accounts} {task.graph.arcs}\n".encode())
            pl.DataFrame([*task.arcs()]).write_csv(file, separator=" ", include_header=False)
        law = ["-pdist=wc"] if task.p == "weighted" else ["-pdist=uniform", f"-pedge={task.p}"]
        run_program([*self._command, "-func=format", *law], inf)
        (self._folder / "graph").unlink()


class PacIm:
    """PaC-IM (Wang, Ding, Gu and Sun 2023), uncompressed; all threads; undirected graphs only."""

    name = "PaC-IM"
    unit = "samples"
    ladder: Sequence[float] = half_doublings(2, 19)

    def __init__(self, binary: Path, task: Task, scratch: Path) -> None:
        self._binary, self._task = binary, task
        self._file = scratch / "graph_sym.bin"  # "sym" tells it that the graph is undirected

    def choose(self, setting: float, seed: int) -> Choice:
        task = self._task
        arcs = _rotated_arcs(task, seed)
        accounts = task.graph.accounts
        offsets = np.searchsorted(arcs["source"].to_numpy(), np.arange(accounts + 1))
        header = [accounts, len(arcs), 8 * (accounts + 4) + 4 * len(arcs)]
        self._file.write_bytes(
            np.concatenate([header, offsets]).astype(np.uint64).tobytes()
            + arcs["target"].to_numpy().astype(np.uint32).tobytes()
        )
        # "-t 1" times one round, after one that warms it up.
        options = f"-k {task.budget} -R {setting} -UIC {task.p} -compact 1 -t 1".split()
        run = run_program([self._binary, self._file, *options], inf)
        chosen = [int(account) for account in _after("seeds:", run.output).split()]
        seconds = float(_after("average total time:", run.output))
        return Choice(_rotated_back(task, chosen, seed), seconds, run.memory)


def _rotated_arcs(task: Task, seed: int) -> pl.DataFrame:
    """Sorted arcs, with a shift added to every account's number.

    PMC and PaC-IM take no seed. A shift gives each arc other coins and, unlike a shuffle, leaves
    them the memory locality that the graph had.
    """
    accounts, shift = task.graph.accounts, _shift(task, seed)
    sources, targets = task.arcs()
    columns = {
        "source": (sources + shift) % accounts,
        "target": (targets + shift) % accounts,
        "p": arc_probabilities(task.graph, task.p).astype(np.float32),
    }
    return pl.DataFrame(columns).sort("source", "target")


def _rotated_back(task: Task, accounts: list[int], seed: int) -> list[int]:
    shift = _shift(task, seed)
    return [(account - shift) % task.graph.accounts for account in accounts]


def _shift(task: Task, seed: int) -> int:
    return int(np.random.default_rng(seed).integers(task.graph.accounts))


def _after(label: str, output: str) -> str:
    found = re.search(f"{re.escape(label)}(.*)", output)
    if not found:
        raise ValueError(f"the peer printed no {label!r}; its output ended:\n{output[-500:]}")
    return found[1]
