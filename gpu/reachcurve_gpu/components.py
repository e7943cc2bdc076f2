"""Collapses a batch's strongly connected components on the device, with one cuGraph call."""

from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve_gpu.launch import DeviceArray, sums_by
from reachcurve_gpu.live_arcs import LiveCells
from reachcurve_gpu.traversals import strong_components


class Nodes(NamedTuple):
    """The cells that a live arc touches, in order."""

    before: DeviceArray  # by cell, and one more: how many nodes lie before it
    cells: DeviceArray
    components: DeviceArray


class Dag(NamedTuple):
    """Components in no particular order, and the arcs between them, each once, sorted by child."""

    samples: int
    sample_of: DeviceArray
    weights: DeviceArray
    parents: DeviceArray
    children: DeviceArray


def collapse(live: LiveCells, weights: DeviceArray) -> tuple[Nodes, Dag]:
    samples = len(live.samples)
    touched = cp.zeros(len(weights) * samples + 1, np.int32)
    touched[1:][live.sources] = 1
    touched[1:][live.targets] = 1
    cells = cp.flatnonzero(touched[1:]).astype(np.int32)
    before = cp.cumsum(touched, dtype=np.int32)
    del touched
    sources, targets = before[live.sources], before[live.targets]
    nodes = Nodes(before, cells, strong_components(sources, targets, len(cells)))

    count = int(nodes.components.max()) + 1 if len(cells) else 0
    sample_of = cp.empty(count, np.int32)
    sample_of[nodes.components] = cells % samples
    parents, children = nodes.components[sources], nodes.components[targets]
    del sources, targets
    between = parents != children
    children, parents = sorted_pairs(children[between], parents[between])
    sizes = sums_by(nodes.components, weights[cells // samples], count)
    return nodes, Dag(samples, sample_of, sizes, parents, children)


def sorted_pairs(first: DeviceArray, second: DeviceArray) -> tuple[DeviceArray, DeviceArray]:
    """The distinct pairs, by `first` and then by `second`."""
    pairs = cp.unique(first.astype(np.int64) << 32 | second.astype(np.int64))
    return (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)


def offsets_of(rising: DeviceArray, count: int) -> DeviceArray:
    """Where each of the values 0…count starts."""
    return cp.searchsorted(rising, cp.arange(count + 1, dtype=np.int32))
