"""The certificate's RR sets in this process. Each step goes to every batch, on all threads."""

from collections.abc import Iterable

import numpy as np

from reachcurve.coverage.dual import DualBatch, DualTerms, SetCounts
from reachcurve.runtime.arrays import UInt16s
from reachcurve.runtime.threads import map_tasks


class CpuDual:
    def __init__(
        self, drawn: Iterable[tuple[DualBatch, SetCounts, DualTerms]], accounts: int, threads: int
    ) -> None:
        self._threads = threads
        self._batches: list[DualBatch] = []
        self.counts, self.terms = SetCounts(0, 0, 0), DualTerms(0, np.zeros(accounts, np.int64))
        for batch, counts, terms in drawn:
            self._batches.append(batch)
            self.counts = SetCounts(*map(sum, zip(self.counts, counts, strict=True)))
            self._add(terms)

    def step(self, shares: UInt16s, rate: int) -> None:
        """A thread sums its batches' changes in one array, since that spans all accounts."""
        parts = min(self._threads, len(self._batches))

        def change_in(part: int) -> DualTerms:
            totals, batches = np.zeros(len(shares), np.int64), self._batches[part::parts]
            return DualTerms(sum(batch.step(shares, rate, totals) for batch in batches), totals)

        for change in map_tasks(change_in, range(parts), parts):
            self._add(change)

    def _add(self, more: DualTerms) -> None:
        """Uses `more` up."""
        constant, totals = more
        totals += self.terms.totals
        self.terms = DualTerms(self.terms.constant + constant, totals)
