"""The one pass over the input: number its ids, and spool its rows until they can be ranked."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reachcurve.io.build.counts import CountWriter
from reachcurve.io.build.numbering import Numbering
from reachcurve.io.build.sorting import ALL_ONCE, Arcs, SortLimits
from reachcurve.io.build.spool import Spool
from reachcurve.io.formats.rows import RowBatch, RowSource
from reachcurve.runtime.arrays import Int32s, UInt64s
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.threads import map_ahead
from reachcurve.schema.graphs import Direction

_REPLAYED_AT_ONCE = 1 << 16  # small enough to stay in the cache from step to step


class _Stretch(NamedTuple):
    start: int
    end: int
    mutual: bool


class Intake:
    """Rows as provisional numbers, turned so that posts flow from tail to head."""

    def __init__(self, source: RowSource, numbering: Numbering, limits: SortLimits) -> None:
        self.rows = 0
        self.mutual_rows = 0
        self.self_loops = 0  # counted by `arcs`
        self.arcs_given = 0  # likewise; with repeats
        self._source = source
        self._numbering = numbering
        self._limits = limits
        self._stretches: list[_Stretch] = []
        self._tails, self._heads, self._probabilities, self._counts = (
            Spool(dtype, limits.spool_allowance // 2, limits.scratch)
            for dtype in (np.int32, np.int32, np.float32, np.uint32)
        )
        self._count_writer = CountWriter(self._counts.append)

    @property
    def has_count_column(self) -> bool:
        return self._count_writer.has_counts and not self._source.counts_are_void

    @property
    def probability_refusal(self) -> str | None:
        if self._source.probability_refusal is not None:
            return self._source.probability_refusal
        if self._probabilities.length == 0:
            return "This graph was imported without a column of probabilities."
        if missing := self.rows - self._probabilities.length:
            return f"{missing:,} of the {self.rows:,} rows have no probability."
        return None

    def read(self, progress: Progress) -> None:
        # Turned as they are read, since reading on may change the source's direction.
        batches = (_as_flow(batch, self._source.direction) for batch in self._source.batches)
        # One worker at most: the table of ids belongs to one thread at a time.
        for _ in map_ahead(self._take, batches, min(self._limits.workers, 1)):
            progress("reading rows", self._source.fraction_read)

    def arcs(self, account_of: Int32s, progress: Progress) -> Iterator[Arcs]:
        """Every row's arcs, without loops. Frees the disk at the end.

        If any row is undirected, all keys carry the bit that `fold_mirrors` takes off.
        """
        has_probabilities = self.probability_refusal is None
        probabilities, counts = np.empty(0, np.float32), ALL_ONCE
        for first, last, mutual in self._stretches:
            for start in range(first, last, _REPLAYED_AT_ONCE):
                progress("sorting arcs", start / self.rows)
                end = min(start + _REPLAYED_AT_ONCE, last)
                tails = account_of.take(self._tails.read(start, end))
                heads = account_of.take(self._heads.read(start, end))
                if has_probabilities:
                    probabilities = self._probabilities.read(start, end)
                if self.has_count_column:
                    counts = self._counts.read(start, end)
                if not (kept := tails != heads).all():
                    tails, heads = tails[kept], heads[kept]
                    probabilities = probabilities[kept] if has_probabilities else probabilities
                    counts = counts[kept] if self.has_count_column else counts
                self.self_loops += end - start - len(tails)
                self.arcs_given += len(tails) * (1 + mutual)
                marked = heads << 1 if self.mutual_rows else heads
                yield Arcs(_pack(tails, marked), probabilities, counts)
                if mutual:
                    yield Arcs(_pack(heads, tails << 1 | 1), probabilities, counts)
        self.close()

    def close(self) -> None:
        for spool in (self._tails, self._heads, self._probabilities, self._counts):
            spool.close()

    def _take(self, batch: RowBatch) -> None:
        if batch.accounts is not None:
            self._numbering.provisional(batch.accounts)
        tails, heads, mutual = batch.first, batch.second, batch.mutual
        self._tails.append(self._numbering.provisional(tails))
        self._heads.append(self._numbering.provisional(heads))
        if batch.probability is not None and self._source.probability_refusal is None:
            self._probabilities.append(np.abs(batch.probability))  # −0.0 is 0.0
        self._count_writer.append(batch.count, len(tails))

        start = self.rows
        if self._stretches and self._stretches[-1].mutual == mutual:
            start = self._stretches.pop().start
        self.rows += len(tails)
        self.mutual_rows += len(tails) * mutual
        self._stretches.append(_Stretch(start, self.rows, mutual))


def _as_flow(batch: RowBatch, direction: Direction) -> RowBatch:
    if direction == "follows":
        return replace(batch, first=batch.second, second=batch.first)
    return replace(batch, mutual=batch.mutual or direction == "undirected")


def _pack(tails: Int32s, heads: Int32s) -> UInt64s:
    keys = tails.astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= heads.view(np.uint32)
    return keys
