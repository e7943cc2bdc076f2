"""Graphs and questions that the GPU must answer exactly as the CPU does."""

from functools import cache

import numpy as np

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import account_array, frozen
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.threads import split
from tests.support.graphs import graph_of
from tests.support.reference import instance_of, random_graph

RESOURCES = Resources(threads=2)
CPU = CpuBackend(RESOURCES)

MODELS = {
    "none": {"p": 0},
    "rare": {"p": 0.0005},
    "critical": {"p": 0.15},
    "dense": {"p": 0.5},
    "all": {"p": 1},
    "weighted": {"p": "weighted"},
    "trivalency": {"p": "trivalency"},
    "column": {"p": "column"},
    "threshold": {"model": "threshold", "p": "column"},
    "decreasing": {"model": "decreasing", "p": 0.4, "decay": 0.6},
}


@cache
def skewed():
    return random_graph(300, 1800)


def chain(length):
    return graph_of([(u, u + 1) for u in range(length - 1)])


def instance_for(graph, *, weighted=False, **options):
    """Weights span many magnitudes, and a third of them are 0."""
    random = np.random.default_rng(1)
    weights = random.lognormal(0, 3, graph.accounts) * (random.random(graph.accounts) < 0.67)
    if weighted:
        options |= {"attributes": {"w": weights}, "weights": {"attribute": "w"}}
    return instance_of(graph, **options)


def starts_of(graph, samples, curves=2, steps=11):
    """With gaps, repeats, and followers who do not retweet."""
    random = np.random.default_rng(2)
    shape = samples, curves, steps
    accounts = (graph.accounts * random.random(shape) ** 3).astype(np.int32)
    accounts[random.random(shape) < 0.15] = NOBODY
    retweets = (accounts != NOBODY) & (random.random(shape) < 0.8)
    return Starts(5, frozen(accounts), frozen(retweets))


def assert_same_gains(backend, instance, samples=7, rounds=1):
    asked = account_array(np.linspace(0, instance.graph.accounts - 1, 300).astype(int))
    asked = account_array(np.unique(asked))
    with backend.open(instance) as sampler, CPU.open(instance) as reference:
        pool, expected = sampler.pruned_graphs(), reference.pruned_graphs()
        for more in split(range(samples), samples / rounds):
            np.testing.assert_array_equal(pool.grow(more, silent), expected.grow(more, silent))
        for seeds in ((), (1, 0)) * rounds:
            gains, exact = pool.gains(seeds, asked), expected.gains(seeds, asked)
            np.testing.assert_array_equal(gains[:2], exact[:2])
            assert (pool.bounds(seeds)[asked] >= exact.spreading).all()
        np.testing.assert_array_equal(
            pool.gains_in_turn(asked)[:2], expected.gains_in_turn(asked)[:2]
        )


def assert_same_curves(backend, instance, starts):
    with backend.open(instance) as sampler, CPU.open(instance) as reference:
        np.testing.assert_array_equal(
            sampler.score(starts, silent), reference.score(starts, silent)
        )
