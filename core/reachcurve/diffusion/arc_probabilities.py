"""Each arc's own probability, for the models in which arcs differ."""

import numpy as np

from reachcurve.diffusion.model import TRIVALENCY, Diffusion, account_ranges, repeated
from reachcurve.diffusion.streams import Purpose, coin, stream_key
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Float32s, Floats, Int64s, frozen
from reachcurve.runtime.jit import kernel
from reachcurve.runtime.spill import Spill


def arc_probabilities(
    graph: Graph, diffusion: Diffusion, seed: int, spill: Spill, *, backwards: bool
) -> Float32s:
    """In the order of `graph.followers`, or of `graph.followings` if `backwards`."""
    adjacency, p = graph.followings if backwards else graph.followers, diffusion.p
    if p == "column":
        return adjacency.probabilities
    values: Float32s = spill.empty(graph.arcs, np.float32)
    if p == "trivalency":
        _draw_trivalency(adjacency, backwards, stream_key(seed, Purpose.TRIVALENCY), values)
    elif diffusion.counts:
        counts = graph.following_counts if backwards else graph.follower_counts
        for first, end in account_ranges(adjacency):
            arcs = slice(adjacency.offsets[first], adjacency.offsets[end])
            values[arcs] = repeated(float(p), counts[arcs])
    else:
        _spread_over_arcs(adjacency, backwards, attention(graph, p), values)
    return frozen(values)


def attention(graph: Graph, p: float | str) -> Floats:
    """The probability on every arc into each account, where p is a number or `weighted`."""
    if isinstance(p, str):
        return 1 / np.maximum(np.diff(graph.followings.offsets), 1)
    return np.full(graph.accounts, float(p))


def mean_live_followers(
    graph: Graph, diffusion: Diffusion, seed: int, weights: Int64s, spill: Spill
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
        values = arc_probabilities(graph, diffusion, seed, spill, backwards=False)
    return neighbour_sums(graph.followers._replace(probabilities=values), per_follower)


def neighbour_sums(adjacency: Adjacency, values: Floats) -> Floats:
    """Each account's sum of its neighbours' values, times the arcs' probabilities if any."""
    sums = np.empty(len(values))
    _sum_neighbours(adjacency, frozen(values), sums)
    return sums


@kernel
def _sum_neighbours(adjacency: Adjacency, values: Floats, sums: Floats) -> None:
    offsets, neighbours, probabilities = adjacency
    for account in range(len(sums)):
        total = 0.0
        for arc in range(offsets[account], offsets[account + 1]):
            total += values[neighbours[arc]] * (probabilities[arc] if len(probabilities) else 1.0)
        sums[account] = total


@kernel
def _spread_over_arcs(
    adjacency: Adjacency, backwards: bool, by_follower: Floats, values: Float32s
) -> None:
    for account in range(len(by_follower)):
        for arc in range(adjacency.offsets[account], adjacency.offsets[account + 1]):
            values[arc] = by_follower[account if backwards else adjacency.accounts[arc]]


@kernel
def _draw_trivalency(
    adjacency: Adjacency, backwards: bool, key: np.uint64, values: Float32s
) -> None:
    for account in range(len(adjacency.offsets) - 1):
        for arc in range(adjacency.offsets[account], adjacency.offsets[account + 1]):
            other = adjacency.accounts[arc]
            # Keyed on both ends, so that the two directions agree.
            pair = (other << 31) + account if backwards else (account << 31) + other
            values[arc] = TRIVALENCY[coin(key, pair) * 3 >> 31]
