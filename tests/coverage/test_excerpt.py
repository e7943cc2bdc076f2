"""Gains on an excerpt, against those on the samples that it was taken from."""

import numpy as np
import pytest

from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.coverage.excerpt_gains import ExcerptGains
from reachcurve.diffusion.rr_sets import Roulette
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import silent
from tests.support.reference import instance_of, random_graph

ACCOUNTS = 400
AUDIENCES = {
    "plain": {},
    "unsure": {"follow_back": 0.7, "first_hop": 0.6, "weights": {"attribute": "w"}},
    "followed": {"followers": ["3", "8"], "first_hop": 0.3},
}


def pool_of(method, first_seed=None, **fields):
    weights = {"w": np.random.default_rng(0).integers(0, 5, ACCOUNTS).astype(float)}
    sampler = CpuSampler(instance_of(random_graph(ACCOUNTS, 1600), weights, **fields))
    pruned = method == "pruned"
    roulette = Roulette(account_array(range(0, ACCOUNTS, 9)), stop=2, halvings=2)
    pool = sampler.pruned_graphs(first_seed) if pruned else sampler.rr_sets(5, roulette)
    for samples in (range(3), range(20, 27)) if pruned else (range(200), range(900, 1500)):
        pool.grow(samples, silent)
    return pool


def assert_same_gains(pool, base):
    random = np.random.default_rng(1)
    leaders = account_array(random.permutation(ACCOUNTS)[:120])
    excerpt = ExcerptGains(pool.excerpt(base, leaders, 10**6), base, leaders)
    picks = tuple(leaders.tolist())
    for more in ((), picks[:1], picks[:9], picks[5:40], picks[5:7]):
        expected = pool.gains(base + more, leaders)
        np.testing.assert_array_equal(excerpt.gains(base + more, leaders, 10**9)[:2], expected[:2])


@pytest.mark.parametrize("audience", AUDIENCES)
@pytest.mark.parametrize("p", [0.05, 0.3, 0.7])
@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.slow
def test_gains_are_those_on_the_samples(method, metric, p, audience):
    pool = pool_of(method, p=p, metric=metric, **AUDIENCES[audience])
    assert_same_gains(pool, ())
    pool.bounds(())  # which marks the hubs
    assert_same_gains(pool, (17, 250))


def test_gains_are_those_on_contracted_samples():
    assert_same_gains(pool_of("pruned", first_seed=17, p=0.5), (17,))


def test_a_giant_cascade_takes_few_nodes():
    pool, leaders = pool_of("pruned", p=0.7), account_array([1, 2, 3])
    assert pool.gains((), leaders).spreading.min() > 10 * ACCOUNTS / 2
    assert pool.excerpt((), leaders, 10**6).size < ACCOUNTS


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_none_is_larger_than_allowed(method, metric):
    pool, leaders = pool_of(method, p=0.3, metric=metric), account_array(range(50))
    size = pool.excerpt((), leaders, 10**6).size
    assert all(pool.excerpt((), leaders, most) is None for most in range(0, size, size // 20))


def test_questions_beyond_an_excerpt_are_not_answered():
    leaders = account_array([1, 2, 3])
    excerpt = ExcerptGains(pool_of("pruned", p=0.3).excerpt((9,), leaders, 10**6), (9,), leaders)
    assert excerpt.holds((9, 1), leaders[1:])
    for seeds, asked in [((), [1]), ((1, 9), [2]), ((9, 4), [2]), ((9, 1), [2, 4])]:
        assert not excerpt.holds(seeds, account_array(asked))
