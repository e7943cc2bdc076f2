"""Any diffusion model as a rule for drawing a live-arc graph (Kempe et al., KDD 2003).

Under the independent cascade, linear threshold and decreasing cascade models, a seed set reaches
what it can reach along live arcs. Arcs are first proposed, by geometric gaps or all of them, and a
rule then keeps some. The rule is all in integers, because logarithms differ between a CPU and a
GPU, so every backend draws the same arcs.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.arc_probabilities import arc_probabilities, neighbour_sums
from reachcurve.diffusion.decreasing import NO_LEVELS, Levels, levels_of
from reachcurve.diffusion.model import Diffusion, check_threshold_sums
from reachcurve.diffusion.streams import CERTAIN
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Float32s, Floats, Int32s, UInt32s, UInt64s, frozen
from reachcurve.runtime.jit import kernel, signed
from reachcurve.runtime.spill import Spill

# Which proposed arcs are live:
KEEP_ALL = 0
BY_ARC = 1  # the arc's coin is below its chance
BY_THRESHOLD = 2  # the follower's coin lies in [start, start + chance) of the arc
BY_LEVEL = 3  # the arc's coin is below the chance of the level that the follower's coin draws

GAP_BITS = 10
LONG_GAP = (1 << GAP_BITS) - 1  # this many arcs pass without a proposal; draw again
_DENSE = 0.25  # above this chance, a coin for each arc is cheaper than gaps and then coins


class LiveArcModel(NamedTuple):
    rule: int
    gaps: UInt64s  # alias table: alias << 32 | the 32-bit limit. Empty: every arc is proposed
    chances: UInt32s  # one an arc, out of CERTAIN, or empty
    starts: UInt32s  # one an arc, or empty
    levels: Levels


_NONE = frozen(np.empty(0, np.uint32))
EVERY_ARC = LiveArcModel(KEEP_ALL, frozen(np.empty(0, np.uint64)), _NONE, _NONE, NO_LEVELS)


def live_arc_model(
    graph: Graph, diffusion: Diffusion, seed: int, spill: Spill, threads: int = 1
) -> LiveArcModel:
    p = diffusion.uniform_p
    if p is not None and diffusion.type == "decreasing":
        return EVERY_ARC._replace(rule=BY_LEVEL, levels=levels_of(p, diffusion.decay))
    if p is not None and diffusion.type == "cascade":
        return EVERY_ARC._replace(gaps=gap_table(p))

    values = arc_probabilities(graph, diffusion, seed, spill, backwards=False, threads=threads)
    chances: UInt32s = spill.empty(graph.arcs, np.uint32)
    if diffusion.type == "threshold":
        backwards = arc_probabilities(graph, diffusion, seed, spill, backwards=True)
        followings = graph.followings._replace(probabilities=backwards)
        sums = neighbour_sums(followings, np.ones(graph.accounts))
        check_threshold_sums(graph, sums, rounded=diffusion.p == "column")
        starts: UInt32s = spill.empty(graph.arcs, np.uint32)
        scales, filled = CERTAIN / np.maximum(sums, 1), np.zeros(graph.accounts)
        _stack_intervals(graph.followers.accounts, values, scales, filled, starts, chances)
        return EVERY_ARC._replace(rule=BY_THRESHOLD, chances=frozen(chances), starts=frozen(starts))

    highest = float(values.max(initial=0))
    gapped = 0 < highest < _DENSE
    _scale_chances(values, CERTAIN / (highest if gapped else 1.0), chances)
    gaps = gap_table(highest) if gapped else EVERY_ARC.gaps
    return EVERY_ARC._replace(rule=BY_ARC, gaps=gaps, chances=frozen(chances))


def gap_table(p: float) -> UInt64s:
    """Walker's alias table for the number of dead arcs before a live one, cut off at LONG_GAP."""
    size = LONG_GAP + 1
    survives = (1.0 - p) ** np.arange(size)
    mass = np.append(survives[:-1] * p, survives[-1]) * size
    table = np.arange(size, dtype=np.uint64) << np.uint64(32)
    _fill_aliases(mass, np.empty(size, np.int32), np.empty(size, np.int32), table)
    return frozen(table)


@kernel
def _fill_aliases(mass: Floats, light: Int32s, heavy: Int32s, table: UInt64s) -> None:
    lights = heavies = 0
    for gap in range(len(mass)):
        light[lights] = heavy[heavies] = gap
        lights += mass[gap] < 1
        heavies += mass[gap] >= 1
    while lights and heavies:
        gap, alias = light[lights - 1], heavy[heavies - 1]
        table[gap] = signed(alias) << 32 | int(mass[gap] * 2**32)
        mass[alias] -= 1 - mass[gap]
        if mass[alias] < 1:
            light[lights - 1], heavies = alias, heavies - 1
        else:
            lights -= 1


@kernel
def _scale_chances(values: Float32s, scale: float, chances: UInt32s) -> None:
    for arc in range(len(values)):
        chances[arc] = int(values[arc] * scale + 0.5)


@kernel
def _stack_intervals(
    followers: Int32s,
    values: Float32s,
    scales: Floats,
    filled: Floats,
    starts: UInt32s,
    chances: UInt32s,
) -> None:
    """Lay the arcs into each account side by side, so that its coin picks at most one."""
    for arc in range(len(followers)):
        follower = followers[arc]
        start = int(filled[follower] + 0.5)
        filled[follower] += values[arc] * scales[follower]
        starts[arc] = start
        chances[arc] = int(filled[follower] + 0.5) - start
