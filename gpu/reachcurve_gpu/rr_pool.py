"""Greedy on RR sets that stay on the device.

Picks are made as in gIM (Shahrouz et al., 2021): every account has a count of the open sets that
hold it, a pick is the best of all counts, and covering a set lowers those of its members. Each
launch reads the last pick from device memory, so the host waits only after the last one. A pick
takes three launches, however many batches hold the sets.
"""

from collections.abc import Sequence

import cupy as cp
import numpy as np

from reachcurve.backends.cpu.pool import CpuPool, Draw
from reachcurve.coverage.batch import Coverage, SeedSet
from reachcurve.coverage.celf_kernel import CelfRun, CelfState
from reachcurve.coverage.estimator import GainEstimator
from reachcurve.coverage.excerpt import Excerpt, of_rr_sets
from reachcurve.coverage.heap import heapify
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.membership import group_by
from reachcurve.runtime.arrays import Int32s, Int64s, account_array
from reachcurve_gpu.arrays import counts_by, fetch, offsets_of, upload
from reachcurve_gpu.launch import DeviceArray, address, launch
from reachcurve_gpu.memory import device_errors, must_fit
from reachcurve_gpu.rr_sets import DeviceSets
from reachcurve_gpu.sources import NEVER

_PICKS_AT_ONCE = 2048  # so that progress shows and a cancel is noticed
_THREADS, _SMALLEST_TEAM = 1 << 14, 32  # for the sets of the accounts in one question
_WAIT_COST = 100_000  # a guess, in steps of about a nanosecond, at a question and its answer


class DeviceRRCoverage(Coverage):
    """As `RRCoverage`. Only the accounts that are asked about, and their gains, are moved."""

    @device_errors()
    def __init__(self, sets: DeviceSets, instance: Instance) -> None:
        super().__init__()
        accounts, self._audience = instance.graph.accounts, instance.audience
        self._coins, _, self._weights, self._owners, self._members = sets
        self._accounts, self.bounds_cost = accounts, _WAIT_COST + 8 * accounts
        self._silent = self._coins.readers and self._coins.first_hop < 1
        self._member_offsets = offsets_of(self._owners, len(sets.hits)).astype(np.int32)
        ends = cp.cumsum(counts_by(self._members, accounts), dtype=np.int32)
        self._holder_offsets = cp.concatenate((cp.zeros(1, np.int32), ends))
        self._holders, cursors = cp.empty(len(self._owners), np.int32), self._holder_offsets.copy()
        pairs = {"keys": self._members, "values": self._owners}
        launch("deal_out", len(self._owners), cursors=cursors, grouped=self._holders, **pairs)
        self._allocate()
        self._reset()

    def add_open_counts(self, counts: DeviceArray) -> None:
        """Add every account's spreading gain to the first row, and its silent gain to the next."""
        launch(
            "count_open",
            len(self._members),
            accounts=self._accounts,
            silent=self._silent,
            roots=self._coins.roots,
            owners=self._owners,
            members=self._members,
            covered_at=self._covered_at,
            weights=self._weights,
            counts=counts,
        )

    def cover_placed(
        self, seeds: DeviceArray, step: int, records: DeviceArray, counts: DeviceArray | None = None
    ) -> None:
        """Cover the seeds from this step on, and take their sets off `add_open_counts`'s `counts`.

        One launch serves all the batches whose `records` are given. They must share this one's
        stream and audience, as the batches of a pool do.
        """
        coins, team = self._coins, _team(seeds)
        launch(
            "cover_sets",
            len(records) * len(seeds) * team,
            batches=records,
            threads=len(seeds) * team,
            team=team,
            asked=seeds,
            first_step=step,
            stream=coins.stream,
            follow_back=coins.follow_back,
            first_hop=coins.first_hop,
            readers=coins.readers,
            accounts=0 if counts is None else self._accounts,
            silent=self._silent,
            counts=cp.empty(0, np.int32) if counts is None else counts,
        )

    @must_fit()
    def excerpt(self, accounts: Int32s, most: int) -> Excerpt | None:
        wanted = cp.zeros(self._accounts, np.bool_)
        wanted[upload(accounts)] = True
        is_open = self._covered_at == NEVER
        kept = cp.flatnonzero(wanted[self._members] & is_open[self._owners])
        if len(kept) > most:
            return None
        index = group_by(fetch(self._members[kept]), fetch(self._owners[kept]), self._accounts)
        stream, first_set, roots = self._coins[:3]
        sets = index, first_set, fetch(roots), fetch(self._weights) * fetch(is_open)
        return of_rr_sets(*sets, self._audience, stream, accounts, most)

    def _allocate(self) -> None:
        self._covered_at = cp.empty(len(self._coins.roots), np.int32)
        index = self._member_offsets, self._members, self._holder_offsets, self._holders
        arrays = self._coins.roots, *index, self._covered_at
        fields = [self._coins.first_set, *(address(array, np.int32) for array in arrays)]
        fields.append(address(self._weights, np.uint8))
        self.record = upload(np.array(fields, np.int64)).reshape(1, -1)  # a `Batch` of the kernels

    @device_errors()
    def _reset(self) -> None:
        self._covered_at[:] = NEVER

    @must_fit()
    def _visit(self, picked: Int32s, asked: Int32s, in_turn: bool, gains: Int64s) -> int:
        step = 0 if in_turn else len(self.seeds)  # the seeds already include those to be covered
        if len(picked):
            self.cover_placed(upload(picked), step - len(picked), self.record)
        if len(asked):
            placed, counts = upload(asked), cp.zeros((2, len(asked)), np.int32)
            if in_turn:
                self.cover_placed(placed, step, self.record)
            launch(
                "count_gains",
                len(asked) * _team(placed),
                team=_team(placed),
                asked=placed,
                first_step=step,
                in_turn=in_turn,
                silent=self._silent,
                roots=self._coins.roots,
                holder_offsets=self._holder_offsets,
                holders=self._holders,
                covered_at=self._covered_at,
                weights=self._weights,
                counts=counts,
            )
            gains += fetch(counts)
        return len(asked)

    @must_fit()
    def _add_bounds(self, bounds: Int64s) -> None:
        counts = cp.zeros(2 * self._accounts, np.int32)
        self.add_open_counts(counts)
        bounds += fetch(counts[: self._accounts])


def _team(asked: DeviceArray) -> int:
    return max(_THREADS // len(asked), _SMALLEST_TEAM)


class GpuRRPool(CpuPool):
    """Its batches are on the device, and on the host once that is full. One thread asks them."""

    def __init__(self, accounts: int, draw: Draw) -> None:
        super().__init__(accounts, 1, draw)
        self._on_device: list[DeviceRRCoverage] = []

    def add(self, batch: Coverage) -> None:
        super().add(batch)
        if isinstance(batch, DeviceRRCoverage):
            self._on_device.append(batch)
            self.round_cost += _WAIT_COST

    def advance(self, seeds: SeedSet, run: CelfRun, state: CelfState) -> CelfState:
        if not self._on_device:
            return super().advance(seeds, run, state)
        count = min(len(run.seeds) - state.picked, state.size, _PICKS_AT_ONCE)
        # A single pick is not worth moving the candidates, and a declined one is CELF's to count.
        if count < 2 or len(run.accepts) or len(self._on_device) < len(self._batches):
            return state
        for batch in self._on_device:
            batch.cover(seeds)
        heap, candidates = run.heap, account_array(run.heap.accounts[: state.size].copy())
        try:
            picks, counts = _greedy(self._on_device, run.estimator, candidates, count)
        except MemoryError:  # it allocates before its first pick, so nothing has changed
            return state
        seeds += tuple(picks.tolist())
        for batch in self._on_device:
            batch.seeds = seeds
        picked, tried = state.picked + count, state.tried + count
        run.seeds[state.picked : picked] = picks
        run.attempts[state.picked : picked] = np.arange(state.tried, tried) + 1

        left = account_array(candidates[~np.isin(candidates, picks, kind="table")])
        size, (spreading, silent) = len(left), counts.reshape(2, -1).take(left, 1).astype(np.int64)
        heap.gains[:size] = run.estimator.estimates(left, spreading, silent)
        heap.accounts[:size], heap.exact_at[:size] = left, picked
        heapify(heap, size)
        return CelfState(size, picked, tried, state.allowance)


@device_errors()
def _greedy(
    batches: Sequence[DeviceRRCoverage], estimator: GainEstimator, candidates: Int32s, count: int
) -> tuple[Int32s, Int32s]:
    """The next `count` picks, and every account's counts after them."""
    accounts = len(estimator.scale)
    counts, picks = cp.zeros(2 * accounts, np.int32), cp.full(count, NEVER, np.int32)
    shared = {
        "candidates": upload(candidates),
        "keys": cp.empty(len(candidates), np.uint64),
        "highest": cp.zeros(count, np.uint64),
        "picks": picks,
    }
    rating = {
        "scale": upload(estimator.scale[candidates]),
        "offset": upload(estimator.offset[candidates]),
        "first_hop": estimator.first_hop,
        "accounts": accounts,
        "counts": counts,
    }
    for batch in batches:
        batch.add_open_counts(counts)
    records, covered = cp.concatenate([batch.record for batch in batches]), len(batches[0].seeds)
    for step in range(count):
        launch("rate_candidates", len(candidates), step=step, **rating, **shared)
        launch("pick_best", len(candidates), step=step, **shared)
        batches[0].cover_placed(picks[step : step + 1], covered + step, records, counts)
    return fetch(picks), fetch(counts)
