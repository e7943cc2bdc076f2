"""The peers that are Python libraries, from the `bench` extra."""

import time
from collections.abc import Sequence
from importlib import import_module

import numpy as np

from benchmarks.peers.contender import Choice, Task, half_doublings
from benchmarks.simulator import arc_probabilities
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Int32s


class Pynetim:
    """pynetim's greedy on a fixed number of reverse sets; one thread.

    Its IMM, TIM and OPIM-C use this same sampler, and spend further samples on deciding when to
    stop. A number found beforehand spares it those.
    """

    name = "pynetim"
    unit = "reverse sets"
    ladder: Sequence[float] = half_doublings(32, 37)

    def __init__(self, task: Task) -> None:
        self._library = import_module("pynetim")
        self._budget = task.budget
        sources, targets = task.arcs()
        arcs = list(zip(sources.tolist(), targets.tolist(), strict=True))
        probabilities = arc_probabilities(task.graph, task.p).tolist()
        self._graph = self._library.IMGraph(arcs, probabilities, directed=True, renumber=False)

    def choose(self, setting: float, seed: int) -> Choice:
        algorithm = self._library.BaseRISAlgorithm(self._graph, "IC", random_seed=seed)
        start = time.perf_counter()
        chosen = algorithm.run(self._budget, int(setting))
        return Choice(list(chosen), time.perf_counter() - start)


def cynetdiff_score(
    graph: Graph, p: float, accounts: Int32s, cascades: int, seed: int
) -> tuple[float, float]:
    """CyNetDiff's mean retweets for the whole list, and its seconds; it loops in compiled code."""
    offsets, followers, _ = graph.followers
    model = import_module("cynetdiff.models").IndependentCascadeModel(
        offsets[:-1].astype(np.uint32), followers.astype(np.uint32), activation_prob=p, rng=seed
    )
    start = time.perf_counter()
    (mean,) = model.compute_marginal_gains(accounts.tolist(), [], cascades)
    return mean, time.perf_counter() - start
