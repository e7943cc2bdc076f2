"""Hands a batch to lazy greedy on the host, with the first round of bounds already made."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachcurve.coverage.batch import Coverage, SeedSet
from reachcurve.coverage.readers import ReaderCoverage
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.condensation import Condensed
from reachcurve.diffusion.live_arcs import Shard
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.spill import Spill


class Batch(NamedTuple):
    """Condensed samples, with what a coverage holds before any pick, and its first bounds."""

    condensed: Condensed
    marks: list[NDArray[Any]]  # flags and hub gains; for readers, then the two bitmaps
    bounds: Int64s  # by account, summed over the samples
    seeds: SeedSet = ()  # that the bounds are for. With any, there are no marks

    def kept(self, spill: Spill) -> "Batch":
        marks = [spill.keep(mark.ravel()).reshape(mark.shape) for mark in self.marks]
        return Batch(self.condensed.kept(spill), marks, spill.keep(self.bounds), self.seeds)


class _Bounded(Coverage):
    _drawn: Batch

    def add_bounds(self, seeds: SeedSet, bounds: Int64s) -> None:
        if seeds != self._drawn.seeds:
            super().add_bounds(seeds, bounds)
        else:
            bounds += self._drawn.bounds


class BoundedRetweets(_Bounded, RetweetCoverage):
    def __init__(self, batch: Batch, audience: Audience, stream: np.uint64, spill: Spill) -> None:
        self._drawn = batch
        marks = (batch.marks[0], batch.marks[1]) if batch.marks else None
        super().__init__(batch.condensed, audience, stream, spill, marks)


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
