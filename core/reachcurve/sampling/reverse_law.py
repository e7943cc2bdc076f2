"""Draws the live arcs into one account, for walks that go backwards.

Hits fall on an account's d followings as a Poisson process of mean −d·ln(1 − p). The arcs that
are hit at least once are exactly independent coins of chance p, at a cost of one draw a hit and
no logarithm. Where most arcs would be hit, each is simply tossed.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Float32s, Floats, Int32s, Int64s, frozen
from reachcurve.graph.graph import Graph
from reachcurve.jit import inline, signed
from reachcurve.sampling.arc_values import arc_probabilities
from reachcurve.sampling.decreasing import NO_LEVELS, Levels, level_chance, levels_of
from reachcurve.sampling.probabilities import Diffusion
from reachcurve.sampling.streams import CERTAIN, coin, draw, uniform
from reachcurve.spill import Spill

MOST_HITS = 4096  # on one account; a mean of _MOST_MEAN does not come near it
_MOST_MEAN = 500.0  # keeps the chance of no hit above the smallest float
_RATE, _MEAN, _NO_HIT = 0, 1, 2


class ReverseLaw(NamedTuple):
    offsets: Int64s
    followings: Int32s
    at_most_one: bool  # the threshold model
    by_degree: Floats  # rows of (rate, mean hits, chance of no hit; 0 to toss each arc)
    probabilities: Float32s  # one an arc, each at most the rate; empty if all equal the rate
    levels: Levels


def reverse_law_of(graph: Graph, diffusion: Diffusion, seed: int, spill: Spill) -> ReverseLaw:
    offsets, followings, _ = graph.followings
    degrees = np.arange(np.diff(offsets).max(initial=0) + 1)
    p, probabilities, levels = diffusion.p, frozen(np.empty(0, np.float32)), NO_LEVELS
    if p == "weighted":
        rates = 1 / np.maximum(degrees, 1)
    elif isinstance(p, str):
        probabilities = arc_probabilities(graph, p, seed, spill, backwards=True)
        rates = np.full(len(degrees), float(probabilities.max(initial=0)))
    elif diffusion.type == "decreasing":
        rates, levels = np.ones(len(degrees)), levels_of(p, diffusion.decay)
    else:
        rates = np.full(len(degrees), float(p))
    means = -degrees * np.log1p(-np.minimum(rates, 0.5))
    no_hit = np.where((rates > 0.5) | (means > _MOST_MEAN), 0.0, np.exp(-means))
    by_degree = frozen(np.stack([rates, means, no_hit], axis=1))
    return ReverseLaw(
        offsets, followings, diffusion.type == "threshold", by_degree, probabilities, levels
    )


@inline
def append_live_followings(
    law: ReverseLaw, key: np.uint64, account: int, found: Int32s, count: int
) -> int:
    """Write them from `found[count]` on, perhaps with repeats. `key` is the set's."""
    first = law.offsets[np.uint32(account)]
    degree = np.uint64(law.offsets[np.uint32(account + 1)] - first)
    if law.at_most_one:
        return _append_one(law, uniform(key, account), first, signed(degree), found, count)
    term = law.by_degree[degree, _NO_HIT]
    if term == 0:
        return _append_tossed(law, key, account, first, signed(degree), found, count)
    bits = draw(key, account)
    rest = float(signed(bits >> np.uint64(11))) * 2.0**-53 - term
    hits = 0
    while rest >= 0 and hits < MOST_HITS:
        arc = first + signed((draw(bits, hits) >> np.uint64(32)) * degree >> np.uint64(32))
        hits += 1
        term *= law.by_degree[degree, _MEAN] / hits
        rest -= term
        found[np.uint64(count)] = law.followings[np.uint64(arc)]
        # Keyed on the arc, so that a second hit gets the same answer.
        count += (
            len(law.probabilities) == 0
            or uniform(key, -1 - arc) * law.by_degree[degree, _RATE] < law.probabilities[arc]
        )
    return count


@inline
def _append_tossed(
    law: ReverseLaw,
    key: np.uint64,
    account: int,
    first: int,
    degree: int,
    found: Int32s,
    count: int,
) -> int:
    chance = law.by_degree[degree, _RATE] * CERTAIN
    if len(law.levels.limits):
        chance = level_chance(law.levels, coin(key, account))
    for arc in range(first, first + degree):
        if len(law.probabilities):
            chance = law.probabilities[np.uint64(arc)] * float(CERTAIN)
        found[np.uint64(count)] = law.followings[np.uint64(arc)]
        count += coin(key, -1 - arc) < chance
    return count


@inline
def _append_one(
    law: ReverseLaw, toss: float, first: int, degree: int, found: Int32s, count: int
) -> int:
    place = degree
    if len(law.probabilities):
        total = 0.0
        for arc in range(first, first + degree):
            total += law.probabilities[arc]
        toss *= max(total, 1.0)  # a sum over 1 is a file's rounding
        for place in range(degree + 1):
            if place == degree or toss < law.probabilities[first + place]:
                break
            toss -= law.probabilities[first + place]
    elif toss < law.by_degree[degree, _RATE] * degree:
        place = min(int(toss / law.by_degree[degree, _RATE]), degree - 1)
    if place == degree:
        return count
    found[count] = law.followings[first + place]
    return count + 1
