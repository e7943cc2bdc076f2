"""The certificate's RR sets and multipliers on the device, as `coverage/dual.py` on the host."""

from collections.abc import Iterable
from dataclasses import dataclass

import cupy as cp
import numpy as np

from reachcurve.coverage.dual import COVERED_ONCE, ONE, DualTerms, SetCounts
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.runtime.arrays import UInt16s
from reachcurve_gpu.arrays import fetch, sums_by, upload
from reachcurve_gpu.launch import DeviceArray, launch
from reachcurve_gpu.memory import device_errors, must_fit
from reachcurve_gpu.rr_sets import DeviceSets


@dataclass
class _Batch:
    """The sets that two candidates or more would cover, and those candidates."""

    owners: DeviceArray
    members: DeviceArray
    multipliers: DeviceArray


class GpuDual:
    """Only the shares go up for a step, and only the terms come back."""

    def __init__(self, drawn: Iterable[DeviceSets], eligible: DeviceArray, stop: int) -> None:
        self._batches: list[_Batch] = []
        self.counts, self._constant = SetCounts(0, 0, 0), 0
        with device_errors():
            self._totals = cp.zeros(len(eligible), np.int64)
        for sets in drawn:
            self._add(sets, eligible, stop)

    @property
    @must_fit()
    def terms(self) -> DualTerms:
        return DualTerms(self._constant, fetch(self._totals))

    @must_fit()
    def step(self, shares: UInt16s, rate: int) -> None:
        placed = upload(shares).astype(np.int64)
        for batch in self._batches:
            held = sums_by(batch.owners, placed[batch.members], len(batch.multipliers))
            moved = batch.multipliers + (ONE - held) * rate // ONE
            after = cp.minimum(cp.maximum(moved, 0), ONE)
            change, batch.multipliers = after - batch.multipliers, after
            self._constant -= int(change.sum())
            self._add_to_totals(batch.members, change[batch.owners])

    @device_errors()
    def _add(self, sets: DeviceSets, eligible: DeviceArray, stop: int) -> None:
        coins, hits, _, owners, members = sets
        wins = cp.empty(len(members), np.int64)
        marks = {"eligible": eligible, "owners": owners, "members": members, "wins": wins}
        launch("mark_winners", len(members), **marks, **coins._asdict())
        is_stored = sums_by(owners, wins, len(hits)) > 1
        multipliers = cp.where(is_stored & (hits > 0), cp.where(hits == 1, COVERED_ONCE, 0), ONE)
        multipliers = multipliers.astype(np.int64)
        self._add_to_totals(members, wins * multipliers[owners])

        by_followers, *stopped = (int((hits >= n).sum()) for n in (BY_FOLLOWERS, 1, stop))
        covered, abandoned = (count - by_followers for count in stopped)
        more = by_followers, covered, abandoned
        self.counts = SetCounts(*map(sum, zip(self.counts, more, strict=True)))
        self._constant += ONE * (abandoned + len(hits)) - int(multipliers.sum())

        kept = cp.flatnonzero(is_stored[owners] & (wins > 0))
        numbers = cp.cumsum(is_stored, dtype=np.int32) - 1
        self._batches.append(_Batch(numbers[owners[kept]], members[kept], multipliers[is_stored]))

    def _add_to_totals(self, members: DeviceArray, values: DeviceArray) -> None:
        launch("add_at", len(members), places=members, values=values, totals=self._totals)
