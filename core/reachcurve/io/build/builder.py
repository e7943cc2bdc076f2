"""Build a stored graph from rows, in memory that does not grow with the number of arcs.

    rows → provisional numbers → account numbers → sorted: followers → reversed, sorted: followings

Small and large graphs take the same path; only the spools between the steps move to disk.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reachcurve.graph.graph import Graph, IdTable
from reachcurve.graph.manifest import Manifest
from reachcurve.graph.store import map_account_table, map_ids, open_graph
from reachcurve.io.build.account_table import write_account_table
from reachcurve.io.build.adjacency import AdjacencyWriter, largest_degrees, reverse, shard_starts
from reachcurve.io.build.intake import Intake
from reachcurve.io.build.numbering import Numbering, Ranking, Renumber
from reachcurve.io.build.sorting import Arcs, ArcSorter, SortLimits, fold_mirrors
from reachcurve.io.build.writing import (
    ArrayFile,
    array_files,
    require_free_disk,
    require_vacant,
    write_manifest,
    written_aside,
)
from reachcurve.io.formats.rows import AccountRows, RowSource
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.errors import FormatError
from reachcurve.runtime.progress import Progress, portion, silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.graphs import FollowedAccount, GraphInfo, ImportReport

_MOST_FOLLOWED = 10
_MOST_WORKERS = 8  # beyond this, the thread that reads and writes is the bottleneck
_BYTES_PER_ACCOUNT = 20  # while sorting: its number, and its degree in each direction
_SHORTEST_RUN = 1 << 14
_USUAL_RUN = 1 << 22
_USUAL_RUNS = 256  # a huge graph gets longer runs, as gathering costs the square of their number
_LARGEST_ALLOWANCE = 128 << 20  # more would only copy what the page cache holds as well


class _Written(NamedTuple):
    follower_offsets: Int64s
    disputed_arcs: int  # repeated with different probabilities


def build_graph(
    rows: RowSource,
    folder: Path,
    *,
    id: str,
    name: str,
    resources: Resources | None = None,
    progress: Progress = silent,
    durable: bool = True,
    renumber: Renumber | None = None,
    account_rows: Callable[[IdTable, Progress], AccountRows | None] = lambda ids, progress: None,
) -> Graph:
    """Write the graph to `folder`, which must be new or empty. A failure leaves nothing.

    `durable` waits until the graph would survive a power cut; a temporary one need not.
    `account_rows` gives the account table, once the ids are known.
    """
    folder = Path(folder).resolve()
    resources = resources or Resources()
    require_vacant(folder)
    with written_aside(folder, durable=durable) as aside:
        aside.mkdir()
        limits = SortLimits(
            run_length=_SHORTEST_RUN,  # settled once the rows are counted
            workers=0 if resources.threads == 1 else min(resources.threads, _MOST_WORKERS),
            spool_allowance=min(resources.memory_limit // 16, _LARGEST_ALLOWANCE),
            scratch=resources.scratch or folder.parent,
        )
        limits.scratch.mkdir(parents=True, exist_ok=True)
        numbering = Numbering(resources.memory_limit, renumber)
        with (
            array_files(aside, durable) as files,
            closing(Intake(rows, numbering, limits)) as intake,
        ):
            _read(rows, intake, numbering, folder, limits, portion(progress, 0, 0.45))
            progress("ordering ids", 0.45)
            ranking = numbering.write_in_order(files)
            id_files = {part: files[part].finish() for part in files if part.startswith("ids.")}
            ids = map_ids(aside, id_files, ranking.negative_ids)
            described = account_rows(ids, portion(progress, 0.46, 0.48))
            columns = write_account_table(described, files) if described else []
            label_column = described.label_column if described else None
            del described
            spare = resources.memory_limit - _BYTES_PER_ACCOUNT * ranking.accounts
            limits = replace(limits, run_length=_run_length(intake, limits.workers, spare))
            written = _write_arcs(intake, ranking, files, limits, portion(progress, 0.48, 0.99))
            progress("saving the graph", 0.99)
            stored = {part: file.finish() for part, file in files.items()}

        offsets = written.follower_offsets
        top = largest_degrees(offsets, _MOST_FOLLOWED)
        table = map_account_table(aside, stored, columns)
        info = GraphInfo(
            id=id,
            name=name,
            accounts=ranking.accounts,
            arcs=int(offsets[-1]),
            most_followed=[
                FollowedAccount(
                    account=account,
                    followers=int(offsets[u + 1] - offsets[u]),
                    label=str(table.row(u).get(label_column or "", "")) or None,
                )
                for u, account in zip(top, ids.labels(top), strict=True)
            ],
            has_probabilities=intake.probability_refusal is None,
            has_counts=stored["followers.counts"].size > 0,
            account_columns=columns,
            label_column=label_column,
            report=_report(rows, intake, written),
        )
        manifest = Manifest(
            info=info,
            probability_refusal=intake.probability_refusal,
            negative_ids=ranking.negative_ids,
            shard_starts=shard_starts(offsets),
            files=stored,
        )
        write_manifest(aside, manifest, durable)
        progress("saving the graph", 1.0)  # the last chance to cancel
    return open_graph(folder)


def _read(
    rows: RowSource,
    intake: Intake,
    numbering: Numbering,
    folder: Path,
    limits: SortLimits,
    progress: Progress,
) -> None:
    """Check the disk against the reader's estimate, read, and check it against the real counts."""

    def require_room(arcs: int, bytes_per_arc: int, other: int, spooled: int) -> None:
        # At the peak, the sorted runs of both directions lie beside the finished followers.
        runs = arcs * (4 + bytes_per_arc)
        spilled = 2 * runs - arcs * bytes_per_arc - spooled if runs > limits.spool_allowance else 0
        stored = 2 * arcs * bytes_per_arc + other
        require_free_disk((folder.parent, stored), (limits.scratch, max(spilled, 0)))

    progress("reading rows", 0)
    require_room((rows.estimated_rows or 0) * (2 if rows.direction == "undirected" else 1), 4, 0, 0)
    intake.read(progress)
    if numbering.count == 0:
        raise FormatError("The input holds no rows and no accounts.")
    bytes_per_arc = 4 * (1 + (intake.probability_refusal is None) + intake.has_count_column)
    require_room(
        intake.rows + intake.mutual_rows,
        bytes_per_arc,
        other=24 * numbering.count + numbering.text_size,
        spooled=intake.rows * (4 + bytes_per_arc),
    )


def _run_length(intake: Intake, workers: int, memory: int) -> int:
    """Runs get half the memory. Two sorters work at once, each with a run to spare."""
    bytes_per_arc = (
        64 if intake.probability_refusal is None else 24
    ) + 48 * intake.has_count_column
    affordable = memory // 2 // (2 * (workers + 2) * bytes_per_arc)
    wanted = max(_USUAL_RUN, (intake.rows + intake.mutual_rows) // _USUAL_RUNS)
    return max(_SHORTEST_RUN, min(affordable, wanted))


def _write_arcs(
    intake: Intake,
    ranking: Ranking,
    files: Mapping[str, ArrayFile],
    limits: SortLimits,
    progress: Progress,
) -> _Written:
    followers = AdjacencyWriter(files, "followers", ranking.accounts)
    disputed = 0

    def write_and_reverse(blocks: Iterator[Arcs]) -> Iterator[Arcs]:
        nonlocal disputed
        for keys, probabilities, counts in (
            map(fold_mirrors, blocks) if intake.mutual_rows else blocks
        ):
            progress("writing followers", 0.3 + 0.45 * followers.arcs / intake.arcs_given)
            disputed += int(np.count_nonzero(probabilities < 0))
            followers.append(arcs := Arcs(keys, np.abs(probabilities), counts))
            yield reverse(arcs)

    with ExitStack() as stack:
        by_tail, by_head = (stack.enter_context(closing(ArcSorter(limits))) for _ in range(2))
        by_tail.fill(intake.arcs(ranking.account_of, portion(progress, 0, 0.3)))
        by_head.fill(write_and_reverse(stack.enter_context(closing(by_tail.drain()))))
        followings = AdjacencyWriter(files, "followings", ranking.accounts)
        for arcs in stack.enter_context(closing(by_head.drain())):
            progress("writing followings", 0.75 + 0.25 * followings.arcs / followers.arcs)
            followings.append(arcs)
    followings.finish()
    return _Written(followers.finish(), disputed)


def _report(rows: RowSource, intake: Intake, written: _Written) -> ImportReport:
    arcs = int(written.follower_offsets[-1])
    arcs_per_row = 2 if intake.mutual_rows == intake.rows else 1
    warnings = list(rows.warnings)
    if disputed := written.disputed_arcs:
        warnings.append(
            f"{disputed:,} {'arc is' if disputed == 1 else 'arcs are'} repeated with different "
            "probabilities; the largest was kept."
        )
    if arcs == 0:
        warnings.append("No account follows another, so posts cannot travel in this graph.")
    return ImportReport(
        format=rows.format,
        direction=rows.direction,
        rows=intake.rows,
        self_loops=intake.self_loops,
        duplicates=(intake.arcs_given - arcs) // arcs_per_row,
        skipped=rows.skipped,
        merged_ids=rows.merged_ids,
        named_probability=rows.named_probability,
        detected=dict(rows.detected),
        warnings=warnings,
    )
