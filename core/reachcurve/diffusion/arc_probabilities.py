"""Each arc's own probability, for the models in which arcs differ."""

import numpy as np

from reachcurve.diffusion.model import TRIVALENCY
from reachcurve.diffusion.streams import Purpose, coin, stream_key
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Float32s, Floats, Int64s, frozen
from reachcurve.runtime.jit import kernel
from reachcurve.runtime.spill import Spill
from reachcurve.schema.requests import ProbabilityRule


def arc_probabilities(
    graph: Graph, p: float | ProbabilityRule, seed: int, spill: Spill, *, backwards: bool
) -> Float32s:
    """In the order of `graph.followers`, or of `graph.followings` if `backwards`."""
    adjacency = graph.followings if backwards else graph.followers
    if p == "column":
        return adjacency.probabilities
    values: Float32s = spill.empty(graph.arcs, np.float32)
    if p == "trivalency":
        _draw_trivalency(adjacency, backwards, stream_key(seed, Purpose.TRIVALENCY), values)
    else:
        _spread_over_arcs(adjacency, backwards, attention(graph, p), values)
    return frozen(values)


def attention(graph: Graph, p: float | str) -> Floats:
    """The probability on every arc into each account, where p is a number or `weighted`."""
    if isinstance(p, str):
        return 1 / np.maximum(np.diff(graph.followings.offsets), 1)
    return np.full(graph.accounts, float(p))


def mean_live_followers(
    graph: Graph, p: float | ProbabilityRule, seed: int, weights: Int64s, spill: Spill
) -> Floats:
    """The expected weight of each account's followers on live arcs."""
    uniform = not isinstance(p, str)
    scale = 1.0 if isinstance(p, str) else float(p)
    if uniform and weights.min() == weights.max():
        return np.diff(graph.followers.offsets) * (scale * float(weights[0]))
    values = frozen(np.empty(0, np.float32))
    per_follower = weights.astype(np.float64) * scale
    if p == "weighted":
        per_follower *= attention(graph, p)
    elif not uniform:
        values = arc_probabilities(graph, p, seed, spill, backwards=False)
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
