"""Seconds to choose a list that reaches the bar: ours, with default settings, and the peers'."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measure import markdown_table
from benchmarks.peers.contender import Choice, Peer, Task
from benchmarks.peers.libraries import Pynetim
from benchmarks.peers.programs import PacIm, Pmc, Subsim
from benchmarks.peers.race import BAR, Race, Trial
from benchmarks.peers.rows import BUDGET, Row
from benchmarks.real_graphs import chosen_accounts, greedy_panel, most_followed
from reachcurve.graph.graph import Graph

# A finer list of ours, and degree's, keep the bar up: peers stop as soon as they reach it.
_FINE_PRECISION = 0.002


@dataclass(frozen=True)
class Field:
    """Who runs beside us, and how hard their settings are searched."""

    pmc: Path | None
    subsim: Path | None
    pacim: Path | None
    pynetim: bool
    search: bool
    patience: float

    def peers(self, row: Row, task: Task, scratch: Path) -> Iterator[Peer]:
        if self.pmc and "PMC" in row.starts:
            yield Pmc(self.pmc, task)
        if self.subsim and "SUBSIM" in row.starts:
            yield Subsim(self.subsim, task, scratch, 3 * self.patience)
        if self.pacim and "PaC-IM" in row.starts:
            yield PacIm(self.pacim, task, scratch)
        if self.pynetim and "pynetim" in row.starts:
            yield Pynetim(task)


@dataclass(frozen=True)
class Standings:
    row: Row
    race: Race
    ours: Trial
    ours_on_one_thread: Trial
    peers: list[Trial]


def compare_choosing(row: Row, graph: Graph, field: Field, seeds: int) -> Standings:
    task = Task(graph, row.p, BUDGET)
    race = Race(task, row.cascades, seeds)
    # This run also warms the kernels and the graph's pages for the timed ones.
    fine = _our_choice(
        task, seed=seeds, precision=_FINE_PRECISION, samples=2, recruitment="dynamic"
    )
    entries = [(Trial("reachcurve", f"precision = {_FINE_PRECISION}"), fine)]
    entries.append(
        (Trial("degree", "most followed"), Choice(most_followed(graph, BUDGET).tolist(), 0))
    )
    ours, alone = Trial("reachcurve", "defaults"), Trial("reachcurve", "defaults, one thread")
    for seed in range(seeds):
        entries.append((ours, _our_choice(task, seed=seed)))
        entries.append((alone, _our_choice(task, seed=seed, threads=1)))
    race.enter(entries)
    with TemporaryDirectory() as scratch:
        starts = {
            peer: 0 if field.search else peer.ladder.index(row.starts[peer.name])
            for peer in field.peers(row, task, Path(scratch))
        }
        return Standings(row, race, ours, alone, race.best_trials(starts, field.patience))


def _our_choice(task: Task, **options: Any) -> Choice:
    panel = greedy_panel(task.graph, task.p, task.budget, **options)
    return Choice(chosen_accounts(task.graph, panel).tolist(), panel.seconds.selection)


def choosing_tables(results: Sequence[Standings]) -> str:
    summary = markdown_table(
        ["Task", "Ours", "One thread", "Fastest peer", "Its time", "Ratio", "One-thread ratio"],
        map(_summary, results),
    )
    details = markdown_table(
        ["Task", "Tool", "Setting", "Time", "Retweets", "Of the best", "Lists at the bar"],
        [line for result in results for line in _details(result)],
    )
    return (
        f"## Choosing {BUDGET} accounts\n\n"
        f"Medians over seeds. The bar is {BAR:.1%} of the best list in the run. A ratio is the "
        f"peer's time over ours: below 1 is a loss.\n\n{summary}\n\n{details}"
    )


def _summary(result: Standings) -> list[str]:
    race, ours = result.race, (result.ours, result.ours_on_one_thread)
    cells = [result.row.title, *(f"{trial.median_seconds:.3f} s" for trial in ours)]
    qualified = [trial for trial in result.peers if race.reaches_bar(trial)]
    if not qualified:
        return [*cells, "none reached the bar" if result.peers else "none run", "", "", ""]
    peer = min(qualified, key=lambda trial: trial.median_seconds)
    ratios = [
        f"{peer.median_seconds / trial.median_seconds:.1f}×"
        if race.reaches_bar(trial)
        else "lost: ours misses the bar"
        for trial in ours
    ]
    return [*cells, f"{peer.tool}, {peer.setting}", f"{peer.median_seconds:.2f} s", *ratios]


def _details(result: Standings) -> Iterator[list[str]]:
    race = result.race
    for trial in (result.ours, result.ours_on_one_thread, *result.peers):
        retweets = median(trial.retweets)
        count = f"{race.lists_at_bar(trial)} of {len(trial.retweets)}"
        yield [
            result.row.title,
            trial.tool,
            trial.setting,
            f"{trial.median_seconds:.3f} s",
            f"{retweets:,.1f}" if retweets else "no list in that time",
            f"{retweets / race.best:.2%}",
            count if race.reaches_bar(trial) else f"{count}: not reached in this time",
        ]
