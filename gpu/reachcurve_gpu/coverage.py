"""Hands a batch to lazy greedy on the host, with the first round of bounds already made."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachcurve.arrays import Int64s
from reachcurve.audience import Audience
from reachcurve.backends.interface import Picks
from reachcurve.sampling.condensed import Condensed
from reachcurve.sampling.live_arcs import Shard
from reachcurve.selection.coverage import Coverage
from reachcurve.selection.pruned_coverage import RetweetCoverage
from reachcurve.selection.reader_coverage import ReaderCoverage
from reachcurve.spill import Spill


class Batch(NamedTuple):
    """Condensed samples, with what a coverage holds before any pick."""

    condensed: Condensed
    marks: list[NDArray[Any]]  # flags and hub gains; for readers, then the two bitmaps
    bounds: Int64s  # by account, summed over the samples

    def kept(self, spill: Spill) -> "Batch":
        marks = [spill.keep(mark.ravel()).reshape(mark.shape) for mark in self.marks]
        return Batch(self.condensed.kept(spill), marks, spill.keep(self.bounds))


class _Bounded(Coverage):
    _drawn: Batch

    def add_bounds(self, picks: Picks, bounds: Int64s) -> None:
        if picks:
            super().add_bounds(picks, bounds)
        else:
            bounds += self._drawn.bounds


class BoundedRetweets(_Bounded, RetweetCoverage):
    def __init__(self, batch: Batch, audience: Audience, stream: np.uint64, spill: Spill) -> None:
        self._drawn, (flags, hub_gains) = batch, batch.marks
        super().__init__(batch.condensed, audience, stream, spill, (flags, hub_gains))


class BoundedReaders(_Bounded, ReaderCoverage):
    def __init__(
        self, batch: Batch, audience: Audience, stream: np.uint64, graph: Shard, spill: Spill
    ) -> None:
        self._drawn = batch
        super().__init__(batch.condensed, audience, stream, graph, spill)

    def _reset(self) -> None:
        flags, hub_gains, read, read_with_hub = self._state
        flags[:], hub_gains[:], read[:], read_with_hub[:] = self._drawn.marks
        self._hubs_marked = True
