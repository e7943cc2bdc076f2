"""The largest eigenvalue of a graph's adjacency matrix: how fast the number of its walks grows."""

import numpy as np

from reachcurve.diffusion.model import arc_sums
from reachcurve.diffusion.scc import Search, find_components
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Floats, Int32s, UInt32s
from reachcurve.runtime.jit import kernel

MOST_ITERATED_ARCS = 50_000_000  # beyond this, power iteration would take longer than a plan should
_POWER_STEPS, _POWER_TOLERANCE = 300, 1e-4
_WALKERS, _WALK_STEPS = 1 << 14, 200
_CORE_ACCOUNTS = 512


def largest(adjacency: Adjacency, counts: UInt32s) -> float:
    """An arc stands for as many as its count, if there are `counts`."""
    is_small = len(adjacency.accounts) <= MOST_ITERATED_ARCS
    return (by_power_iteration if is_small else by_random_walks)(adjacency, counts)


def by_random_walks(adjacency: Adjacency, counts: UInt32s) -> float:
    """An estimate that takes the same time on any graph: sequential Monte Carlo over walks.

    Each walker takes one of its account's arcs, and stands for as many walks as it had choices.
    Walkers are then drawn again by those weights, whose mean is the growth in that step.
    Paths that outlast the walk count as cycles would.
    """
    (offsets, followers, _), random = adjacency, np.random.default_rng(0)
    arcs, growths = random.integers(len(followers), size=_WALKERS), []
    for _ in range(_WALK_STEPS):
        accounts = followers[arcs]
        choices = offsets[accounts + 1] - (first := offsets[accounts])
        arcs = np.minimum(first + random.integers(np.maximum(choices, 1)), len(followers) - 1)
        running = np.cumsum(choices * (counts[arcs] if len(counts) else 1), dtype=np.float64)
        if not running[-1]:
            return 0.0
        growths.append(running[-1] / _WALKERS)
        arcs = arcs[running.searchsorted((np.arange(_WALKERS) + 0.5) * growths[-1])]
    # The first half is for the walkers to find the densest part of the graph.
    return float(np.exp(np.log(growths[_WALK_STEPS // 2 :]).mean()))


def by_power_iteration(adjacency: Adjacency, counts: UInt32s) -> float:
    """It iterates on A + I, which unlike A cannot oscillate. 0 if there is no cycle.

    Arcs between strongly connected components add nothing to any eigenvalue, but they slow the
    iteration so much that it would stop far above the truth. So they are left out.
    """
    accounts, search = len(adjacency.offsets) - 1, Search.sized(len(adjacency.offsets))
    find_components(adjacency.offsets, adjacency.accounts, accounts, search)
    component = search.label[:accounts]
    vector = (np.bincount(component)[component] > 1) / accounts
    image, value = np.empty(accounts), 0.0
    for _ in range(min(_POWER_STEPS, 30 * MOST_ITERATED_ARCS // (len(adjacency.accounts) + 1))):
        if not (length := vector.sum()):
            break
        _multiply_within_components(adjacency, counts, component, vector, image)
        previous, value = value, float(image.sum() / length)
        vector = (vector + image) / (1 + value)
        if abs(value - previous) <= _POWER_TOLERANCE * value:
            break
    return value


@kernel
def _multiply_within_components(
    adjacency: Adjacency, counts: UInt32s, component: Int32s, vector: Floats, image: Floats
) -> None:
    for account in range(len(image)):
        total = 0.0
        for arc in range(adjacency.offsets[account], adjacency.offsets[account + 1]):
            other = np.uint32(adjacency.accounts[np.uint64(arc)])
            count = counts[np.uint64(arc)] if len(counts) else 1
            total += count * vector[other] * (component[other] == component[account])
        image[account] = total


def at_least(graph: Graph) -> int:
    """The largest k for which some of the best connected accounts each have k followers there."""
    offsets, followers = graph.followers.offsets, graph.followers.accounts
    links = np.minimum(np.diff(offsets), np.diff(graph.followings.offsets))
    size = min(_CORE_ACCOUNTS, graph.accounts)
    core, place = np.argpartition(links, -size)[-size:], np.full(graph.accounts, size)
    place[core] = np.arange(size)
    follows = np.zeros((size + 1, size), np.bool_)  # the last row takes all other followers
    for at, account in enumerate(core):
        follows[place[followers[offsets[account] : offsets[account + 1]]], at] = True
    within, largest = follows[:size].sum(axis=0, dtype=np.float64), 0
    for _ in core:
        weakest = within.argmin()
        largest = max(largest, int(within[weakest]))
        within -= follows[weakest]
        within[weakest] = np.inf
    return largest


def at_most(graph: Graph) -> float:
    """For any positive x, the largest (Ax)ᵢ / xᵢ is a bound (Collatz, 1942)."""
    adjacency = graph.followers
    x = np.sqrt(np.diff(adjacency.offsets) + 1)
    return float((arc_sums(adjacency, lambda arcs: x[adjacency.accounts[arcs]]) / x).max())
