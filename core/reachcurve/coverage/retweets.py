"""Marginal gains in retweets on condensed live-arc graphs, as in PMC (Ohsaka et al., AAAI 2014).

A gain is a search of the DAG that stops at covered components. With hub pruning, an ancestor of
the hub takes the hub's gain as known and searches only outside it, so the giant component's
descendants are not searched again for every account that leads to it.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.coverage.batch import Coverage
from reachcurve.coverage.celf_kernel import Batches, CelfRun, CelfState, celf_loop
from reachcurve.coverage.excerpt import Excerpt, of_retweets
from reachcurve.coverage.hub_pruning import (
    ABOVE,
    BELOW,
    COVERED,
    VISITED,
    bound_sample,
    empty_memo,
    mark_hub,
    recall,
    remember,
    sample_of,
    search,
)
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.condensation import Condensed, samples_alone
from reachcurve.diffusion.streams import own_coin
from reachcurve.runtime.arrays import Bytes, Int32s, Int64s
from reachcurve.runtime.jit import inline, kernel
from reachcurve.runtime.spill import Spill


class _State(NamedTuple):
    flags: Bytes
    hub_gains: Int64s  # each sample's uncovered weight below its hub


class _Record(NamedTuple):
    batch: Condensed
    state: _State
    memo: Int64s
    audience: Audience
    stream: np.uint64


@kernel
def _celf(batches: Batches, run: CelfRun, start: CelfState) -> CelfState:
    return celf_loop(_visit, batches, run, start)


class RetweetCoverage(Coverage):
    """`marks` are the flags and hub gains before any pick, where a GPU has found them already."""

    celf_kernel = _celf

    def __init__(
        self,
        batch: Condensed,
        audience: Audience,
        stream: np.uint64,
        spill: Spill,
        marks: tuple[Bytes, Int64s] | None = None,
    ) -> None:
        super().__init__()
        self._batch, self._audience, self._stream = batch, audience, stream
        self._spill, self._initial = spill, marks and _State(*marks)
        self.queue_length = int(np.diff(batch.starts).max())
        self.bounds_cost = (
            14 * len(batch.weights) + len(batch.membership.groups) + 10 * len(audience.weights)
        )
        self._allocate()
        self._reset()

    def excerpt(self, accounts: Int32s, most: int) -> Excerpt | None:
        flags = self._state.flags
        return of_retweets(self._batch, flags, self._audience, self._stream, accounts, most)

    def _allocate(self) -> None:
        batch = self._batch
        flags = self._spill.empty(len(batch.weights), np.uint8)
        self._state = _State(flags, np.zeros(len(batch.starts) - 1, np.int64))
        self.record = _Record(batch, self._state, empty_memo(), self._audience, self._stream)

    def _reset(self) -> None:
        self._state.flags[:] = self._initial.flags if self._initial else 0
        self._state.hub_gains[:] = self._initial.hub_gains if self._initial else 0
        self.record.memo[:] = -1
        if not self._initial:
            self._cover(self._audience.followers)

    def _visit(self, picked: Int32s, asked: Int32s, in_turn: bool, gains: Int64s) -> int:
        queue = np.empty(self.queue_length, np.int32)
        return _visit(self.record, picked, asked, in_turn, queue, gains)

    def _add_bounds(self, bounds: Int64s) -> None:
        by_component = np.empty(len(self._batch.weights), np.int64)
        queue = np.empty(self.queue_length, np.int32)
        outside = np.empty(self.queue_length, np.int64)
        _bound_components(self._batch, self._state, queue, outside, by_component)
        self._batch.membership.add_sums(by_component, bounds)
        _add_alone(self._batch, self._audience.weights, bounds)
        if not self.seeds and not self._initial:  # so that every later run starts with hubs
            flags, hub_gains = self._state
            self._initial = _State(self._spill.keep(flags.copy()), hub_gains.copy())


@kernel
def _bound_components(
    batch: Condensed, state: _State, queue: Int32s, outside: Int64s, bounds: Int64s
) -> None:
    flags = state.flags
    for sample in range(len(state.hub_gains)):
        mark_hub(batch, sample, flags, queue)
        first = batch.starts[sample]
        below = beyond = 0
        for component in range(first, batch.starts[sample + 1]):
            at = np.uint64(component)
            bounds[at] = weight = batch.weights[at]
            below += weight if flags[at] & BELOW else 0
            weight = 0 if flags[at] & (BELOW | COVERED) else weight
            outside[np.uint64(component - first)] = weight
            beyond += weight
        state.hub_gains[sample] = below
        bound_sample(batch, sample, flags, below, below + beyond, bounds, outside)


@kernel
def _add_alone(batch: Condensed, weights: Int64s, bounds: Int64s) -> None:
    for account in range(len(bounds)):
        bounds[account] += samples_alone(batch, account) * weights[account]


@kernel
def _visit(
    record: _Record, picked: Int32s, asked: Int32s, in_turn: bool, queue: Int32s, gains: Int64s
) -> int:
    batch, state, memo, audience, stream = record
    if len(picked):
        memo[:] = -1
    offsets, components = batch.membership
    work = 0
    for index in range(-len(picked), len(asked)):
        account = picked[index] if index < 0 else asked[index]
        measure, cover = index >= 0, index < 0 or in_turn
        first, end = offsets[account], offsets[account + 1]
        chance = audience.follow_back[account] * audience.first_hop
        total = samples_alone(batch, account) * audience.weights[account]
        sample = 0
        for at in range(first, end):
            component = components[at]
            if state.flags[component] & COVERED:
                continue
            sample = sample_of(batch, component, sample)
            if measure:
                gain, steps = recall(memo, component), 0
                if gain < 0 or in_turn:
                    gain, steps = _measure(batch, state, sample, component, queue)
                    remember(memo, component, gain, steps)
                total += gain
                work += 20 * steps + 40
            if cover and own_coin(stream, batch.first_sample + sample, account) < chance:
                for reached in range(
                    search(batch, state.flags, component, COVERED, COVERED, queue)
                ):
                    if state.flags[queue[reached]] & BELOW:
                        state.hub_gains[sample] -= batch.weights[queue[reached]]
        work += 4 * (end - first) + 60
        if measure:
            gains[0, index] += total
    if in_turn:
        memo[:] = -1
    return work


@inline
def _measure(
    batch: Condensed, state: _State, sample: int, component: int, queue: Int32s
) -> tuple[int, int]:
    above = state.flags[component] & ABOVE
    gain = state.hub_gains[sample] if above else 0
    count = search(batch, state.flags, component, COVERED | (BELOW if above else 0), VISITED, queue)
    for at in range(count):
        reached = np.uint32(queue[at])
        state.flags[reached] ^= VISITED
        gain += batch.weights[reached]
    return gain, count
