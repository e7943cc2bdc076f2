"""Seconds to choose a list that reaches the bar: ours, with default settings, and the peers'."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.measure import markdown_table
from benchmarks.peers.contender import Choice, Peer, Task
from benchmarks.peers.libraries import Pynetim
from benchmarks.peers.ours import our_choices
from benchmarks.peers.programs import PacIm, Pmc, Subsim
from benchmarks.peers.race import BAR, Race, Trial
from benchmarks.peers.records import Records
from benchmarks.peers.rows import Row
from benchmarks.real_graphs import most_followed
from reachcurve.graph.graph import Graph
from reachcurve.runtime.resources import format_size

# A finer list of ours, and degree's, keep the bar up: peers stop as soon as they reach it.
_FINE_PRECISION, _FINE_PRECISION_WHEN_LARGE = 0.002, 0.003


@dataclass(frozen=True)
class Field:
    """Who runs beside us, and how hard their settings are searched."""

    pmc: Path | None
    subsim: Path | None
    pacim: Path | None
    pynetim: bool
    search: bool
    folder: Path  # for the graphs in the peers' own formats
    records: Records

    def peers(self, row: Row, task: Task) -> Iterator[Peer]:
        scratch = self.folder / f"{task.graph.fingerprint[:16]}-{row.p}"
        scratch.mkdir(exist_ok=True)
        if self.pmc and "PMC" in row.starts:
            yield Pmc(self.pmc, task, scratch, row.limit, self.records)
        if self.subsim and "SUBSIM" in row.starts:
            yield Subsim(self.subsim, task, scratch, row.limit)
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
    task = Task(graph, row.p, row.budget)
    others_seeds = 1 if row.is_large else seeds
    race = Race(task, row.cascades, others_seeds, field.records)
    precision = _FINE_PRECISION_WHEN_LARGE if row.is_large else _FINE_PRECISION
    fine = field.records.get(
        f"{graph.fingerprint}, {row.title}, precision {precision}",
        lambda: our_choices(task, [seeds], precision=precision)[0],
    )
    degree = Choice(most_followed(graph, row.budget).tolist(), 0)
    entries = [
        (Trial("reachcurve", f"precision = {precision}"), Choice(*fine)),
        (Trial("degree", "most followed"), degree),
    ]
    ours, alone = Trial("reachcurve", "defaults"), Trial("reachcurve", "defaults, one thread")
    entries += [(ours, choice) for choice in our_choices(task, range(seeds))]
    entries += [(alone, choice) for choice in our_choices(task, range(others_seeds), threads=1)]
    race.enter(entries)
    peers = sorted(field.peers(row, task), key=lambda peer: [*row.starts].index(peer.name))
    starts = {
        peer: 0 if field.search else peer.ladder.index(row.starts[peer.name]) for peer in peers
    }
    return Standings(row, race, ours, alone, race.best_trials(starts, row.limit))


def choosing_tables(results: Sequence[Standings]) -> str:
    header = ["Task", "Ours", "One thread", "Memory", "Fastest peer", "Its time", "Its memory"]
    summary = markdown_table([*header, "Ratio", "On one thread"], map(_summary, results))
    details = markdown_table(
        ["Task", "Tool", "Setting", "Time", "Memory", "Retweets", "Of the best", "At the bar"],
        [line for result in results for line in _details(result)],
    )
    return (
        "## Choosing\n\n"
        f"Medians over seeds. The bar is {BAR:.1%} of the best list in the run. A ratio is the "
        f"peer's time over ours: below 1 is a loss.\n\n{summary}\n\n{details}"
    )


def _summary(result: Standings) -> list[str]:
    race, ours = result.race, (result.ours, result.ours_on_one_thread)
    cells = [result.row.title, *(f"{trial.median_seconds:.3f} s" for trial in ours)]
    cells.append(format_size(result.ours.memory))
    qualified = [trial for trial in result.peers if race.reaches_bar(trial)]
    if not qualified:
        return [*cells, "none reached the bar" if result.peers else "none run", *[""] * 4]
    peer = min(qualified, key=lambda trial: trial.median_seconds)
    ratios = [
        f"{peer.median_seconds / trial.median_seconds:.1f}×"
        if race.reaches_bar(trial)
        else "lost: ours misses the bar"
        for trial in ours
    ]
    cells += [f"{peer.tool}, {peer.setting}", f"{peer.median_seconds:.2f} s"]
    return [*cells, format_size(peer.memory), *ratios]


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
            format_size(trial.memory) if trial.memory else "",
            f"{retweets:,.1f}" if retweets else "no list in that time",
            f"{retweets / race.best:.2%}",
            count if race.reaches_bar(trial) else f"{count}: not reached in this time",
        ]
