"""From live arcs on the device to a batch on the host that lazy greedy can start from."""

import cupy as cp
import numpy as np

from reachcurve.coverage.batch import SeedSet
from reachcurve.diffusion.condensation import Condensed
from reachcurve.diffusion.membership import Membership
from reachcurve.runtime.arrays import Int64s, account_array
from reachcurve_gpu import readers
from reachcurve_gpu.arrays import fetch, offsets_of, sorted_pairs, sums_by, upload
from reachcurve_gpu.bounds import bound, find_hubs, worth_in_retweets
from reachcurve_gpu.components import Dag, Nodes, collapse
from reachcurve_gpu.coverage import Batch
from reachcurve_gpu.launch import DeviceArray, launch
from reachcurve_gpu.live_arcs import LiveCells
from reachcurve_gpu.placed import PlacedAudience
from reachcurve_gpu.readers import Following, Shards


def condense(
    live: LiveCells, audience: PlacedAudience, shards: Shards | None = None, seeds: SeedSet = ()
) -> tuple[Batch, Int64s]:
    """The batch, and its `add_live_weights` totals. With `shards`, its bounds count readers.

    The bounds hold after the `seeds`, which must surely retweet, and so act as your followers do.
    """
    if seeds:
        followers = cp.concatenate((audience.followers, upload(account_array(seeds))))
        audience = audience._replace(followers=followers)
    weights, samples = audience.weights, len(live.samples)
    live_weights = sums_by(live.sources // samples, weights[live.targets // samples], len(weights))
    nodes, dag = collapse(live, weights)
    following = Following(*(_cells(live, audience, chance) for chance in (1.0, audience.first_hop)))
    hubs = find_hubs(dag, _components_of(following.retweeting, nodes))
    if shards is None:
        worth, by_cell, bitmaps = worth_in_retweets(dag, hubs), cp.repeat(weights, samples), []
        by_cell[nodes.cells] = 0
    else:
        read = readers.who_reads(shards, nodes, samples, hubs, following)
        worth, by_cell = readers.worth_in_readers(shards, nodes, dag, hubs, read, weights)
        bitmaps = readers.bitmaps(read, samples)
    bounded = bound(dag, hubs, worth)
    by_cell[nodes.cells] = by_cell[nodes.cells] + bounded.bounds[nodes.components]
    bounds = fetch(by_cell.reshape(len(weights), samples).sum(axis=1))
    del by_cell

    # The host wants components by sample, and children before their parents.
    order = cp.argsort(dag.sample_of.astype(np.int64) << 32 | bounded.heights.astype(np.int64))
    marks = () if seeds else (bounded.flags[order], worth.hub_gains, *bitmaps)
    batch = Batch(_in_order(order, nodes, dag, live.samples), [*map(fetch, marks)], bounds, seeds)
    return batch, fetch(live_weights)


def _in_order(order: DeviceArray, nodes: Nodes, dag: Dag, samples: range) -> Condensed:
    number = cp.empty(len(order), np.int32)
    number[order] = cp.arange(len(order), dtype=np.int32)
    parents, children = sorted_pairs(number[dag.parents], number[dag.children])
    return Condensed(
        samples.start,
        fetch(offsets_of(dag.sample_of[order], len(samples))),
        fetch(dag.weights[order]),
        fetch(offsets_of(parents, len(order))),
        fetch(children),
        Membership(fetch(nodes.before[:: len(samples)]), fetch(number[nodes.components])),
    )


def _cells(live: LiveCells, audience: PlacedAudience, chance: float) -> DeviceArray:
    """Those of your followers whose own coin is below `chance`."""
    cells = cp.empty(len(audience.followers) * len(live.samples), np.int32)
    launch(
        "draw_retweeting",
        len(cells),
        stream=live.stream,
        first_sample=live.samples.start,
        samples=len(live.samples),
        accounts=audience.followers,
        chance=chance,
        cells=cells,
    )
    return cells[cells >= 0]


def _components_of(cells: DeviceArray, nodes: Nodes) -> DeviceArray:
    touched = cells[nodes.before[cells + 1] > nodes.before[cells]]
    return cp.unique(nodes.components[nodes.before[touched]])
