"""CELF on samples that are far away: the same picks, and few round trips."""

from collections import Counter

import numpy as np
import pytest

from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.coverage import leaders
from reachcurve.runtime.progress import silent
from reachcurve.selection.celf import Celf
from reachcurve.selection.samples import SelectionSamples
from tests.support.reference import instance_of, random_graph

ACCOUNTS, BUDGET = 3000, 150


class FarPool(leaders.Leaders):
    """A pool behind `Leaders`, as a cluster's is. It counts the round trips."""

    costs = 10**5, 10**6  # of a trip, and of bounds

    def __init__(self, pool):
        self._pool, self.trips = pool, Counter()
        self.start_over(*self.costs)

    def summed(self, method, *arguments):
        self.trips[method] += 1
        return getattr(self._pool, method)(*arguments)

    def bounds(self, seeds):
        return self.summed("bounds", seeds)

    def excerpt(self, seeds, accounts, most):
        return self.summed("excerpt", seeds, accounts, most)


def trips_for(runs, method="pruned", p=0.15):
    """Of so many runs, in each of which other accounts accept."""
    instance = instance_of(random_graph(ACCOUNTS, 15_000), p=p, budget=BUDGET)
    sampler = CpuSampler(instance)
    pool = sampler.pruned_graphs() if method == "pruned" else sampler.rr_sets(5)
    samples, far = SelectionSamples(instance, pool, method), FarPool(pool)
    samples.grow_to(8 if method == "pruned" else 9000, silent)
    starts = [Celf(on, samples.estimator(prior=True), instance.candidates) for on in (pool, far)]
    for run in range(runs):
        accepts = np.random.default_rng(run).random(ACCOUNTS) < 0.5
        expected, found = (start.fork(accepts).run(BUDGET)[0] for start in starts)
        assert found.tolist() == expected.tolist()
    return far.trips


@pytest.mark.parametrize("p", [0.05, 0.3])
@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_an_outsider_brings_a_wider_excerpt(monkeypatch, method, p):
    monkeypatch.setattr(FarPool, "_count", 16)
    trips = trips_for(1, method, p)
    assert trips["excerpt"] > 1
    assert trips.total() < BUDGET / 3


def test_stale_bounds_are_refreshed_before_an_excerpt_is_widened(monkeypatch):
    monkeypatch.setattr(FarPool, "_count", 16)
    monkeypatch.setattr(FarPool, "costs", (10**5, 10**15))  # so that CELF itself never would
    trips = trips_for(1, "reverse", 0.3)
    assert trips["bounds"] >= trips["excerpt"] > 1


def test_further_runs_ask_for_nothing_but_bounds():
    few, more = trips_for(3), trips_for(5)
    assert (more - few).keys() <= {"bounds"}
    assert more.total() < BUDGET / 3


@pytest.mark.parametrize("largest", [0, 12_000])
def test_excerpts_that_are_too_large_are_seldom_tried(monkeypatch, largest):
    monkeypatch.setattr(leaders, "_LARGEST_EXCERPT", largest)
    assert trips_for(3)["excerpt"] < 12
