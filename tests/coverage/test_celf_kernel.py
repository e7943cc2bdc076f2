"""Picks made in compiled code, against those that are made one question at a time."""

import numpy as np
import pytest

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.coverage.heap import Heap, count_above, heapify
from reachcurve.runtime.intrinsics import pack
from reachcurve.runtime.progress import silent
from reachcurve.selection.celf import Celf
from reachcurve.selection.samples import SelectionSamples
from tests.support.reference import instance_of, random_graph


def one_at_a_time(greedy, budget, accepts):
    attempts, tried = [], 0
    while len(attempts) < budget and (account := greedy.best()) is not None:
        tried += 1
        if accepts[account]:
            greedy.accept()
            attempts.append(tried)
        else:
            greedy.decline()
    return list(greedy.seeds), attempts + [tried] * (budget - len(attempts))


@pytest.mark.parametrize("accepting", [1, 0.4, 0.02])
@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_the_compiled_loop_makes_the_same_picks_and_attempts(method, accepting, monkeypatch):
    instance = instance_of(random_graph(500, 3000), p=0.15, budget=30)
    accepts = np.random.default_rng(0).random(500) < accepting
    with CpuBackend(instance.resources).open(instance) as sampler:
        reverse = sampler.rr_sets(5)
        samples = SelectionSamples(
            instance, sampler.pruned_graphs() if method == "pruned" else reverse, method
        )
        for count in (5, 20) if method == "pruned" else (500, 3000):
            samples.grow_to(count, silent)
        start = Celf(samples.pool, samples.estimator(prior=True), instance.candidates)
        expected = one_at_a_time(start.fork(), 30, accepts)
        asked, best = [], Celf.best
        monkeypatch.setattr(Celf, "best", lambda *given: asked.append(1) or best(*given))
        seeds, attempts = start.fork().run(30, accepts)
    assert (seeds.tolist(), attempts.tolist()) == expected
    assert len(asked) < attempts[-1] / 2


@pytest.mark.parametrize("size", [0, 1, 2, 7, 100])
def test_counting_the_scores_above_one(size):
    scores = np.random.default_rng(0).integers(20, size=120).astype(float)
    heap = Heap(scores, np.arange(120, dtype=np.int32), np.zeros(120, np.int32))
    heapify(heap, size)
    for score in (-1.0, 5.0, 15.0, 19.0):
        above = int((scores[:size] > score).sum())
        assert count_above(heap, size, score, 1000) == above
        assert count_above(heap, size, score, 3) == min(above, 3)


def test_records_of_different_types_are_not_packed_together():
    with pytest.raises(TypeError, match="cannot pack"):
        pack([(np.zeros(3, np.int32),), (np.zeros(3, np.float32),)])
