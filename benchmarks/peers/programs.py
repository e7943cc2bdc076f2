"""The peers that are programs, driven through their own command lines and file formats."""

import re
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.peers.contender import Choice, Task, half_doublings
from benchmarks.simulator import arc_probabilities


class Pmc:
    """Pruned Monte-Carlo (Ohsaka, Akiba, Yoshida and Kawarabayashi 2014); one thread."""

    name = "PMC"
    unit = "samples"
    ladder: Sequence[float] = half_doublings(2, 19)

    def __init__(self, binary: Path, task: Task) -> None:
        self._binary, self._task = binary, task

    def choose(self, setting: float, seed: int) -> Choice:
        arcs, shift = _rotated_arcs(self._task, seed)
        rows = arcs.write_csv(separator="\t", include_header=False).encode()
        # It prints no times, so the clock starts when it has read its input, and the time that
        # it then takes to do nothing (it sorts the arcs) is taken off.
        _, idle = self._run(rows, 0, 0)
        output, busy = self._run(rows, self._task.budget, int(setting))
        chosen = [int(line.split()[-1]) for line in output.splitlines()]
        return Choice(_rotated_back(self._task, chosen, shift), max(busy - idle, 0.0))

    def _run(self, rows: bytes, budget: int, samples: int) -> tuple[bytes, float]:
        command = [str(self._binary), "/dev/stdin", str(budget), str(samples)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdin and process.stdout
            process.stdin.write(rows)
            process.stdin.close()
            start = time.perf_counter()
            first_line = process.stdout.readline()
            seconds = time.perf_counter() - start
            output = first_line + process.stdout.read()
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return output, seconds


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

    def __init__(self, binary: Path, task: Task, scratch: Path, timeout: float) -> None:
        self._folder = scratch / "subsim"
        self._folder.mkdir()
        self._command = [str(binary), f"-dir={self._folder}", "-gname=graph"]
        self._budget, self._timeout = task.budget, timeout
        self._last_start = 0.0
        sources, targets = task.arcs()
        with (self._folder / "graph").open("wb") as file:
            file.write(f"{task.graph.accounts} {task.graph.arcs}\n".encode())
            pl.DataFrame([sources, targets]).write_csv(file, separator=" ", include_header=False)
        law = ["-pdist=wc"] if task.p == "weighted" else ["-pdist=uniform", f"-pedge={task.p}"]
        _output_of([*self._command, "-func=format", *law])

    def choose(self, setting: float, seed: int) -> Choice:
        # Its only seed is the clock's second, so no two runs may start in the same one.
        time.sleep(max(0.0, self._last_start + 1.1 - time.time()))
        self._last_start = time.time()
        options = [f"-seedsize={self._budget}", f"-eps={setting}", f"-outpath={self._folder}"]
        try:
            output = _output_of([*self._command, "-func=im", *options], self._timeout)
        except subprocess.TimeoutExpired:  # one step of ε can ask for a ratio that it never proves
            return Choice([], self._timeout)
        elapsed = time.time() - self._last_start
        (listing,) = (self._folder / "seed").iterdir()
        chosen = [int(account) for account in listing.read_text().split()]
        if not chosen:  # at its cap on samples it gives neither a list nor a time
            return Choice([], elapsed)
        return Choice(chosen, float(_after("Time (sec):", output)))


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
        arcs, shift = _rotated_arcs(task, seed)
        accounts = task.graph.accounts
        offsets = np.searchsorted(arcs["source"].to_numpy(), np.arange(accounts + 1))
        header = [accounts, len(arcs), 8 * (accounts + 4) + 4 * len(arcs)]
        self._file.write_bytes(
            np.concatenate([header, offsets]).astype(np.uint64).tobytes()
            + arcs["target"].to_numpy().astype(np.uint32).tobytes()
        )
        # "-t 1" times one round, after one that warms it up.
        options = f"-k {task.budget} -R {setting} -UIC {task.p} -compact 1 -t 1".split()
        output = _output_of([self._binary, self._file, *options])
        chosen = [int(account) for account in _after("seeds:", output).split()]
        seconds = float(_after("average total time:", output))
        return Choice(_rotated_back(task, chosen, shift), seconds)


def _rotated_arcs(task: Task, seed: int) -> tuple[pl.DataFrame, int]:
    """Sorted arcs, with a shift added to every account's number.

    PMC and PaC-IM take no seed. A shift gives each arc other coins and, unlike a shuffle, leaves
    them the memory locality that the graph had.
    """
    accounts = task.graph.accounts
    shift = int(np.random.default_rng(seed).integers(accounts))
    sources, targets = task.arcs()
    columns = {
        "source": (sources + shift) % accounts,
        "target": (targets + shift) % accounts,
        "p": arc_probabilities(task.graph, task.p).astype(np.float32),
    }
    return pl.DataFrame(columns).sort("source", "target"), shift


def _rotated_back(task: Task, accounts: list[int], shift: int) -> list[int]:
    return [(account - shift) % task.graph.accounts for account in accounts]


def _output_of(command: list[Path | str], timeout: float | None = None) -> str:
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, timeout=timeout
    ).stdout


def _after(label: str, output: str) -> str:
    found = re.search(f"{re.escape(label)}(.*)", output)
    if not found:
        raise ValueError(f"the peer printed no {label!r}; its output ended:\n{output[-500:]}")
    return found[1]
