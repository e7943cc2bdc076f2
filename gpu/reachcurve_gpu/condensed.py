"""From live arcs on the device to a batch on the host that lazy greedy can start from."""

from typing import Any, NamedTuple

import cupy as cp
import numpy as np

from reachcurve.arrays import Bytes, Int64s, frozen
from reachcurve.audience import Audience
from reachcurve.backends.interface import Picks
from reachcurve.sampling.condensed import Condensed
from reachcurve.sampling.membership import Membership
from reachcurve.selection.pruned_coverage import RetweetCoverage
from reachcurve.spill import Spill
from reachcurve_gpu.bounds import bound
from reachcurve_gpu.components import Nodes, collapse, offsets_of, sorted_pairs
from reachcurve_gpu.launch import DeviceArray, launch, sums_by
from reachcurve_gpu.live_arcs import LiveCells
from reachcurve_gpu.placed import PlacedAudience


class Batch(NamedTuple):
    """Condensed samples with their first round of bounds on retweets."""

    condensed: Condensed
    flags: Bytes
    hub_gains: Int64s
    bounds: Int64s  # by account, summed over the samples

    def kept(self, spill: Spill) -> "Batch":
        return Batch(
            self.condensed.kept(spill),
            spill.keep(self.flags),
            self.hub_gains,
            spill.keep(self.bounds),
        )


class BoundedCoverage(RetweetCoverage):
    """Takes the first round of bounds from the device. Later rounds are the host's."""

    def __init__(self, batch: Batch, audience: Audience, stream: np.uint64, spill: Spill) -> None:
        super().__init__(batch.condensed, audience, stream, spill, (batch.flags, batch.hub_gains))
        self._first_bounds = batch.bounds

    def add_bounds(self, picks: Picks, bounds: Int64s) -> None:
        if picks:
            super().add_bounds(picks, bounds)
        else:
            bounds += self._first_bounds


def condense(live: LiveCells, audience: PlacedAudience) -> tuple[Batch, Int64s]:
    """The batch, and its totals as `add_live_weights` gives them."""
    weights, samples = audience.weights, len(live.samples)
    live_weights = sums_by(live.sources // samples, weights[live.targets // samples], len(weights))
    nodes, dag = collapse(live, weights)
    bounded = bound(dag, _covering(live, audience, nodes))
    beyond_own = bounded.bounds[nodes.components] - weights[nodes.accounts]
    bounds = samples * weights + sums_by(nodes.accounts, beyond_own, len(weights))
    del beyond_own

    # The host wants components by sample, and children before their parents.
    order = cp.argsort(dag.sample_of.astype(np.int64) << 32 | bounded.heights.astype(np.int64))
    number = cp.empty(len(order), np.int32)
    number[order] = cp.arange(len(order), dtype=np.int32)
    parents, children = sorted_pairs(number[dag.parents], number[dag.children])
    condensed = Condensed(
        live.samples.start,
        _fetch(offsets_of(dag.sample_of[order], samples)),
        _fetch(dag.weights[order]),
        _fetch(offsets_of(parents, len(order))),
        _fetch(children),
        Membership(_fetch(nodes.before[::samples]), _fetch(number[nodes.components])),
    )
    marks = _fetch(bounded.flags[order]), _fetch(bounded.hub_gains)
    return Batch(condensed, *marks, _fetch(bounds)), _fetch(live_weights)


def _covering(live: LiveCells, audience: PlacedAudience, nodes: Nodes) -> DeviceArray:
    """The components in which an account that follows you already passes your post on."""
    cells = cp.empty(len(audience.followers) * len(live.samples), np.int32)
    launch(
        "draw_retweeting",
        len(cells),
        stream=live.stream,
        first_sample=live.samples.start,
        samples=len(live.samples),
        accounts=audience.followers,
        chance=audience.first_hop,
        cells=cells,
    )
    cells = cells[cells >= 0]
    touched = cells[nodes.before[cells + 1] > nodes.before[cells]]
    return cp.unique(nodes.components[nodes.before[touched]])


def _fetch(array: DeviceArray) -> Any:
    return frozen(cp.asnumpy(array))
