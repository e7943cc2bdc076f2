"""Draws the live arcs into one account, for the reverse searches that make RR sets.

As in SUBSIM (Guo et al., SIGMOD 2020), the cost follows the live arcs and not the degree. Hits
fall on an account's d followings as a Poisson process of mean −d·ln(1 − p), and the arcs that are
hit at least once are exactly independent coins of chance p. That needs no logarithm and, up to two
hits, no branch. Where most arcs would be hit, each is simply tossed.

The distribution is that of `live_arc_model.py`, but the draws differ, and use floating point.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.arc_probabilities import arc_probabilities
from reachcurve.diffusion.decreasing import NO_LEVELS, Levels, level_chance, levels_of
from reachcurve.diffusion.model import Diffusion
from reachcurve.diffusion.streams import CERTAIN, coin, draw, uniform
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Float32s, Floats, Int32s, Int64s, frozen
from reachcurve.runtime.jit import inline, signed
from reachcurve.runtime.spill import Spill

MOST_HITS = 4096  # on one account; a mean of _MOST_MEAN does not come near it
_MOST_MEAN = 500.0  # keeps the chance of no hit above the smallest float
_HITS_PER_STEP, _TOSSES_PER_HIT = 3, 3  # rough ratios of their times
# Columns of `by_degree`. The first three are the chances of at most 0, 1 and 2 hits.
_NONE, _ONE, _TWO, _MEAN, _RATE = range(5)


class ReverseArcModel(NamedTuple):
    offsets: Int64s
    followings: Int32s
    at_most_one: bool  # the threshold model
    by_degree: Floats  # a chance of 0 for no hit means: toss each arc
    probabilities: Float32s  # one an arc, each at most the rate; empty if all equal the rate
    levels: Levels


def reverse_arc_model(
    graph: Graph, diffusion: Diffusion, seed: int, spill: Spill
) -> ReverseArcModel:
    offsets, followings, _ = graph.followings
    degrees = np.arange(np.diff(offsets).max(initial=0) + 1)
    p, probabilities, levels = diffusion.p, frozen(np.empty(0, np.float32)), NO_LEVELS
    if p == "weighted":
        rates = 1 / np.maximum(degrees, 1)
    elif isinstance(p, str) or diffusion.counts:
        probabilities = arc_probabilities(graph, diffusion, seed, spill, backwards=True)
        rates = np.full(len(degrees), float(probabilities.max(initial=0)))
    elif diffusion.type == "decreasing":
        rates, levels = np.ones(len(degrees)), levels_of(p, diffusion.decay)
    else:
        rates = np.full(len(degrees), float(p))
    means = -degrees * np.log1p(-np.minimum(rates, 0.5))
    none = np.where((rates > 0.5) | (means > _MOST_MEAN), 0.0, np.exp(-means))
    one = none * (1 + means)
    by_degree = np.stack([none, one, one + none * means**2 / 2, means, rates], axis=1)
    threshold = diffusion.type == "threshold"
    return ReverseArcModel(offsets, followings, threshold, frozen(by_degree), probabilities, levels)


def member_cost(arc_model: ReverseArcModel, likelihood: Floats) -> float:
    """The steps that one member of an RR set takes: 1, or more where it has many arcs to look at.

    `likelihood` is in proportion to each account's chance of being a member.
    """
    degrees = np.diff(arc_model.offsets)
    hits, tossed = arc_model.by_degree[degrees, _MEAN], arc_model.by_degree[degrees, _NONE] == 0
    if arc_model.at_most_one:
        hits, tossed = (
            np.ones(len(degrees)),
            np.full(len(degrees), len(arc_model.probabilities) > 0),
        )
    looked_at = np.where(tossed, degrees / _TOSSES_PER_HIT, hits)
    return max(float(np.average(looked_at, weights=likelihood)) / _HITS_PER_STEP, 1.0)


@inline
def append_live_arcs(
    arc_model: ReverseArcModel, key: np.uint64, account: int, arcs: Int64s, count: int
) -> int:
    """Write the account's live arcs in a set from `arcs[count]` on, perhaps with repeats."""
    first = arc_model.offsets[np.uint32(account)]
    degree = np.uint64(arc_model.offsets[np.uint32(account + 1)] - first)
    bits = draw(key, account)
    toss = float(signed(bits >> np.uint64(11))) * 2.0**-53
    if arc_model.at_most_one:
        return _append_one(arc_model, toss, first, signed(degree), arcs, count)
    if arc_model.by_degree[degree, _NONE] == 0:
        return _append_tossed(arc_model, key, account, first, signed(degree), arcs, count)

    places = draw(bits, 0)
    arcs[np.uint64(count)] = first + _below(places >> np.uint64(32), degree)
    arcs[np.uint64(count + 1)] = first + _below(places & np.uint64(2**32 - 1), degree)
    hits = signed(toss >= arc_model.by_degree[degree, _NONE]) + signed(
        toss >= arc_model.by_degree[degree, _ONE]
    )
    if toss >= arc_model.by_degree[degree, _TWO]:
        mean = arc_model.by_degree[degree, _MEAN]
        rest, term = (
            toss - arc_model.by_degree[degree, _TWO],
            arc_model.by_degree[degree, _NONE] * mean * mean / 2,
        )
        while rest >= 0 and hits < MOST_HITS:
            arcs[np.uint64(count + hits)] = first + _below(
                draw(bits, hits) >> np.uint64(32), degree
            )
            hits += 1
            term *= mean / hits
            rest -= term
    if len(arc_model.probabilities) == 0:
        return count + hits
    for arc in arcs[count : count + hits]:
        arcs[np.uint64(count)] = arc
        # Keyed on the arc, so that a second hit gets the same answer.
        count += (
            uniform(key, -1 - arc) * arc_model.by_degree[degree, _RATE]
            < arc_model.probabilities[arc]
        )
    return count


@inline
def _below(bits: np.uint64, limit: np.uint64) -> int:
    return signed(bits * limit >> np.uint64(32))


@inline
def _append_tossed(
    arc_model: ReverseArcModel,
    key: np.uint64,
    account: int,
    first: int,
    degree: int,
    arcs: Int64s,
    count: int,
) -> int:
    chance = arc_model.by_degree[degree, _RATE] * CERTAIN
    if len(arc_model.levels.limits):
        chance = level_chance(arc_model.levels, coin(key, account))
    for arc in range(first, first + degree):
        if len(arc_model.probabilities):
            chance = arc_model.probabilities[np.uint64(arc)] * float(CERTAIN)
        arcs[np.uint64(count)] = arc
        count += coin(key, -1 - arc) < chance
    return count


@inline
def _append_one(
    arc_model: ReverseArcModel, toss: float, first: int, degree: int, arcs: Int64s, count: int
) -> int:
    if len(arc_model.probabilities) == 0:
        rate = arc_model.by_degree[degree, _RATE]
        arcs[count] = first + int(min(toss / max(rate, 1e-300), degree - 1))
        return count + bool(toss < rate * degree)
    total = 0.0
    for arc in range(first, first + degree):
        total += arc_model.probabilities[arc]
    toss *= max(total, 1.0)  # a sum over 1 is a file's rounding
    for arc in range(first, first + degree):
        toss -= arc_model.probabilities[arc]
        if toss < 0:
            arcs[count] = arc
            return count + 1
    return count
