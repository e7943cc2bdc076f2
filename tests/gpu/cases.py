"""Graphs and questions that the GPU must answer exactly as the CPU does."""

from contextlib import closing, contextmanager
from functools import cache

import numpy as np

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.coverage.dual import ONE
from reachcurve.coverage.estimator import GainEstimator
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.rr_sets import Roulette
from reachcurve.runtime.arrays import account_array, frozen
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.threads import split
from reachcurve.selection.celf import Celf
from tests.gpu.machines import simulated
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


@contextmanager
def backend_on(memory):
    """Without the self-check, which needs more memory than some of these have."""
    with simulated(memory) as [gpu]:
        from reachcurve_gpu.one_gpu import OneGpuBackend

        with closing(OneGpuBackend(RESOURCES, "test")) as backend:
            yield backend, gpu


def cycles_in_a_chain(count):
    pairs = 2 * np.arange(count)
    return np.r_[pairs, pairs + 1, pairs[1:] - 1], np.r_[pairs + 1, pairs, pairs[1:]]


def communities(count, size=12):
    """Dense inside, with a few arcs between them."""
    random = np.random.default_rng(count)
    sources = random.integers(count * size, size=2 * count * size)
    near = sources // size * size + random.integers(size, size=len(sources))
    targets = np.where(random.random(len(near)) < 0.9, near, random.permutation(near))
    return np.unique([sources, targets], axis=1)


def misread_bfs(monkeypatch):
    """Every vertex then seems to be reached."""
    import pylibcugraph

    right = pylibcugraph.bfs

    def wrong(**arguments):
        distances, *others = right(**arguments)
        return distances * 0, *others

    monkeypatch.setattr(pylibcugraph, "bfs", wrong)


def instance_for(graph, *, weighted=False, **options):
    """Weights span many magnitudes, and a third of them are 0."""
    random = np.random.default_rng(1)
    weights = random.lognormal(0, 3, graph.accounts) * (random.random(graph.accounts) < 0.67)
    if weighted:
        options |= {"attributes": {"w": weights}, "weights": {"attribute": "w"}}
    return instance_of(graph, **options)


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


def assert_same_greedy(backend, instance, sets=400, budget=12, stop=1):
    """On RR sets: gains, bounds, picks and what CELF goes on to do after them."""
    accounts, random = instance.graph.accounts, np.random.default_rng(4)
    asked = account_array(random.permutation(accounts)[:300])
    # Few distinct values, so that there are ties; and some gains below 0.
    scale, offset = random.choice([0, 0.3, 1], accounts), random.choice([-2.5, 0, 0.1], accounts)
    most_silent = np.full(accounts, sets)
    estimator = GainEstimator(frozen(scale), offset, instance.audience.first_hop, most_silent)

    def answers(of):
        with of.open(instance) as sampler:
            pool = sampler.rr_sets(2.0, Roulette(asked[::2].copy(), stop, halvings=3))
            pool.grow(range(sets // 4), silent)
            pool.grow(range(sets // 4, sets), silent)
            celf = Celf(pool, estimator, asked[1:], (int(asked[0]),))
            return [
                celf.run(budget),
                celf.leaders(5, ()),
                [pool.gains(seeds, asked)[:2] for seeds in (celf.seeds, (1, 0), ())],
                pool.bounds((1, 0)),
                pool.gains_in_turn(asked)[:2],
                celf.run(len(asked) + 5)[0],
            ]

    np.testing.assert_equal(answers(backend), answers(CPU))


def assert_same_dual(backend, instance, stop=BY_FOLLOWERS, sets=400):
    accounts, random = instance.graph.accounts, np.random.default_rng(5)
    seeds = account_array(np.arange(min(8, accounts)))
    shares = [frozen((ONE * random.random(accounts) ** 4).astype(np.uint16)) for _ in range(2)]

    def answers(of):
        with of.open(instance) as sampler:
            part, round_ = range(50, 50 + sets), range(20, 2 * sets + 50)
            dual = sampler.coverage_dual(seeds, stop, part, 2.0, silent, round_)
            terms = [dual.terms]
            for each in shares:
                dual.step(each, ONE // 3)
                terms.append(dual.terms)
            return [tuple(dual.counts), *map(tuple, terms)]

    np.testing.assert_equal(answers(backend), answers(CPU))


def assert_same_curves(backend, instance, scored):
    """`scored` is what `lists_of` gives."""
    with backend.open(instance) as sampler, CPU.open(instance) as reference:
        found, expected = (each.score(*scored, silent) for each in (sampler, reference))
    np.testing.assert_equal(found._asdict(), expected._asdict())
