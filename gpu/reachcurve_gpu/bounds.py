"""The first round of greedy's bounds, for all samples of a batch at once.

The method is that of `selection.hubs`. cuGraph's BFS finds what your followers cover and what
each sample's hub reaches; a kernel then climbs from children to parents.
"""

from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.selection.hubs import ABOVE, BELOW, COVERED
from reachcurve_gpu.components import Dag, offsets_of
from reachcurve_gpu.launch import DeviceArray, largest_by, launch, sums_by
from reachcurve_gpu.sources import PIECE
from reachcurve_gpu.traversals import reached_from


class Bounded(NamedTuple):
    """By component, apart from `hub_gains`, which is by sample."""

    bounds: DeviceArray
    heights: DeviceArray  # above those of its children
    flags: DeviceArray
    hub_gains: DeviceArray


def bound(dag: Dag, covering: DeviceArray) -> Bounded:
    """`covering` are the distinct components in which one of your followers retweets."""
    count = len(dag.weights)
    covered = _descendants(dag, covering)
    totals = cp.where(covered, 0, dag.weights)
    child_counts = sums_by(dag.parents, cp.ones(len(dag.parents), np.int64), count)
    hubs = _hubs(dag, child_counts, covered)
    below = _descendants(dag, hubs) & ~covered
    outside = cp.where(below, 0, totals)
    hub_gains = sums_by(dag.sample_of, totals - outside, dag.samples)
    ceilings = sums_by(dag.sample_of, totals, dag.samples)

    heights, above = cp.zeros(count, np.int32), cp.zeros(count, np.int32)
    above[hubs] = 1
    _climb(
        dag,
        child_counts.astype(np.int32),
        hub_gains=hub_gains,
        ceilings=ceilings,
        totals=totals,
        outside=outside,
        heights=heights,
        above=above,
    )
    flags = cp.where(covered, COVERED, cp.where(below, BELOW, 0) + above * ABOVE).astype(np.uint8)
    bounds = cp.minimum(totals, hub_gains[dag.sample_of] + outside)
    return Bounded(bounds, heights, flags, hub_gains)


def _descendants(dag: Dag, seeds: DeviceArray) -> DeviceArray:
    reached = cp.zeros(len(dag.weights), np.bool_)
    reached[reached_from(seeds, dag.parents, dag.children, len(reached))] = True
    return reached


def _hubs(dag: Dag, child_counts: DeviceArray, covered: DeviceArray) -> DeviceArray:
    """Each sample's largest uncovered component. Children count too, as weights may be 0."""
    per_child = int(dag.weights.sum()) // (len(dag.weights) + 1) + 1
    sizes = cp.where(covered, -2, dag.weights + per_child * child_counts)
    largest = cp.flatnonzero(sizes == largest_by(dag.sample_of, sizes, dag.samples)[dag.sample_of])
    hubs = largest_by(dag.sample_of[largest], largest, dag.samples)
    return hubs[hubs >= 0].astype(np.int32)


def _climb(dag: Dag, waiting: DeviceArray, **values: DeviceArray) -> None:
    offsets = offsets_of(dag.children, len(waiting)).astype(np.int32)
    within = cp.arange(len(dag.children), dtype=np.int32) - offsets[dag.children]
    pieces = cp.flatnonzero((waiting[dag.children] == 0) & (within % PIECE == 0)).astype(np.int32)
    del within
    while len(pieces):
        next_pieces, next_count = cp.empty(len(dag.children), np.int32), cp.zeros(1, np.int32)
        launch(
            "climb",
            len(pieces),
            pieces=pieces,
            children=dag.children,
            parents=dag.parents,
            offsets=offsets,
            sample_of=dag.sample_of,
            waiting=waiting,
            next_pieces=next_pieces,
            next_count=next_count,
            **values,
        )
        pieces = next_pieces[: int(next_count[0])]
