"""Each arc's own probability, for the models in which arcs differ."""

from collections.abc import Callable

import numpy as np

from reachcurve.diffusion.model import TRIVALENCY, Diffusion, account_ranges, repeated
from reachcurve.diffusion.streams import Purpose, coin, stream_key
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Float32s, Floats, Int64s, frozen
from reachcurve.runtime.intrinsics import prefetch_ahead
from reachcurve.runtime.jit import kernel
from reachcurve.runtime.spill import Spill
from reachcurve.runtime.threads import map_tasks


def arc_probabilities(
    graph: Graph,
    diffusion: Diffusion,
    seed: int,
    spill: Spill,
    *,
    backwards: bool,
    threads: int = 1,
) -> Float32s:
    """In the order of `graph.followers`, or of `graph.followings` if `backwards`."""
    adjacency, p = graph.followings if backwards else graph.followers, diffusion.p
    if p == "column":
        return adjacency.probabilities
    values: Float32s = spill.empty(graph.arcs, np.float32)
    if p == "trivalency":
        key = stream_key(seed, Purpose.TRIVALENCY)
        _on_threads(_draw_trivalency, adjacency, threads, backwards, key, values)
    elif diffusion.counts:
        counts = graph.following_counts if backwards else graph.follower_counts
        for first, end in account_ranges(adjacency):
            arcs = slice(adjacency.offsets[first], adjacency.offsets[end])
            values[arcs] = repeated(float(p), counts[arcs])
    else:
        by_follower = attention(graph, p).astype(np.float32)
        _on_threads(_spread_over_arcs, adjacency, threads, backwards, by_follower, values)
    return frozen(values)


def attention(graph: Graph, p: float | str) -> Floats:
    """The probability on every arc into each account, where p is a number or `weighted`."""
    if isinstance(p, str):
        return 1 / np.maximum(np.diff(graph.followings.offsets), 1)
    return np.full(graph.accounts, float(p))


def mean_live_followers(
    graph: Graph, diffusion: Diffusion, seed: int, weights: Int64s, spill: Spill, threads: int = 1
) -> Floats:
    """The expected weight of each account's followers on live arcs."""
    p, uniform = diffusion.p, diffusion.uniform_p is not None
    scale = float(p) if uniform else 1.0
    if uniform and weights.min() == weights.max():
        return np.diff(graph.followers.offsets) * (scale * float(weights[0]))
    values = frozen(np.empty(0, np.float32))
    per_follower = weights.astype(np.float64) * scale
    if p == "weighted":
        per_follower *= attention(graph, p)
    elif not uniform:
        values = arc_probabilities(graph, diffusion, seed, spill, backwards=False, threads=threads)
    return neighbour_sums(graph.followers._replace(probabilities=values), per_follower, threads)


def neighbour_sums(adjacency: Adjacency, values: Floats, threads: int = 1) -> Floats:
    """Each account's sum of its neighbours' values, times the arcs' probabilities if any."""
    sums = np.empty(len(values))
    _on_threads(_sum_neighbours, adjacency, threads, frozen(values), sums)
    return sums


def _on_threads(
    fill: Callable[..., None], adjacency: Adjacency, threads: int, *arguments: object
) -> None:
    """Call a kernel on each range of accounts."""
    ranges = [*account_ranges(adjacency)]
    list(map_tasks(lambda accounts: fill(adjacency, *accounts, *arguments), ranges, threads))


@kernel
def _sum_neighbours(
    adjacency: Adjacency, first: int, end: int, values: Floats, sums: Floats
) -> None:
    offsets, neighbours, probabilities = adjacency
    for account in range(first, end):
        total = 0.0
        for arc in range(offsets[account], offsets[account + 1]):
            prefetch_ahead(values, neighbours, arc, len(neighbours))
            value = values[np.uint32(neighbours[np.uint64(arc)])]
            total += value * (probabilities[np.uint64(arc)] if len(probabilities) else 1.0)
        sums[account] = total


@kernel
def _spread_over_arcs(
    adjacency: Adjacency,
    first: int,
    end: int,
    backwards: bool,
    by_follower: Float32s,
    values: Float32s,
) -> None:
    for account in range(first, end):
        for arc in range(adjacency.offsets[account], adjacency.offsets[account + 1]):
            prefetch_ahead(by_follower, adjacency.accounts, arc, len(values))
            follower = account if backwards else adjacency.accounts[np.uint64(arc)]
            values[np.uint64(arc)] = by_follower[np.uint32(follower)]


@kernel
def _draw_trivalency(
    adjacency: Adjacency, first: int, end: int, backwards: bool, key: np.uint64, values: Float32s
) -> None:
    for account in range(first, end):
        for arc in range(adjacency.offsets[account], adjacency.offsets[account + 1]):
            other = adjacency.accounts[arc]
            # Keyed on both ends, so that the two directions agree.
            pair = (other << 31) + account if backwards else (account << 31) + other
            values[arc] = TRIVALENCY[coin(key, pair) * 3 >> 31]
