"""How often the backend calls on the device. `benchmarks.gpu_counts` counts whole studies."""

import numpy as np
import pytest

from reachcurve.coverage.estimator import GainEstimator
from reachcurve.runtime.arrays import frozen
from reachcurve.runtime.progress import silent
from reachcurve.runtime.threads import split
from reachcurve.selection.celf import Celf
from tests.gpu.cases import (
    assert_same_greedy,
    backend_on,
    chain,
    communities,
    cycles_in_a_chain,
    instance_for,
    skewed,
)
from tests.gpu.machines import GIGABYTE, simulated
from tests.support.seed_lists import lists_of


@pytest.mark.parametrize("metric", ["retweets", "readers"])
def test_scoring_builds_no_graph_and_its_calls_follow_only_the_depth(metric):
    def calls(samples, steps):
        with backend_on(GIGABYTE) as (backend, gpu):
            with backend.open(instance_for(chain(7), p=1, metric=metric)) as sampler:
                sampler.score(*lists_of(chain(7), samples, steps=steps), silent)
            return gpu.calls

    few = calls(2, 3)
    assert calls(50, 200) == few
    assert few["graph builds"] == few["draw_live_arcs"] == 0 < few["spread"]


def test_scoring_moves_only_one_number_for_each_further_sample_of_a_strategy():
    def moved(samples):
        with backend_on(GIGABYTE) as (backend, gpu):
            with backend.open(instance_for(skewed(), p=0.01)) as sampler:
                sampler.score(*lists_of(skewed(), samples, ["fixed", "shuffled"], 30), silent)
            return sum(length for _, length in (*gpu.uploaded, *gpu.fetched) if length > 30)

    assert moved(120) - moved(20) == 2 * 100


def test_the_launches_of_a_pick_do_not_grow_with_the_batches_of_sets():
    instance, accounts = instance_for(skewed(), p=0.1), skewed().accounts
    plain = GainEstimator(frozen(np.ones(accounts)), np.zeros(accounts), 1.0, np.empty(0, np.int64))

    def launches(batches, budget):
        with backend_on(GIGABYTE) as (backend, gpu), backend.open(instance) as sampler:
            pool = sampler.rr_sets(2.0)
            for sets in split(range(500), 500 / batches):
                pool.grow(sets, silent)
            gpu.calls.clear()
            Celf(pool, plain, instance.candidates).run(budget)
            return gpu.calls["launches"]

    assert [launches(batches, 12) - launches(batches, 2) for batches in (1, 5)] == [30, 30]


def test_greedy_on_rr_sets_neither_waits_nor_moves_anything_for_a_pick():
    instance, accounts = instance_for(skewed(), p=0.1), skewed().accounts
    plain = GainEstimator(frozen(np.ones(accounts)), np.zeros(accounts), 1.0, np.empty(0, np.int64))

    def traffic(budget):
        with backend_on(GIGABYTE) as (backend, gpu), backend.open(instance) as sampler:
            pool = sampler.rr_sets(2.0)
            pool.grow(range(500), silent)
            gpu.calls.clear()
            seeds, _ = Celf(pool, plain, instance.candidates).run(budget)
            pool.gains_in_turn(seeds)
            assert gpu.calls["pick_best"] == gpu.calls["cover_sets"] - 1 == len(seeds) == budget
            return gpu.calls["synchronizations"], len(gpu.uploaded), len(gpu.fetched)

    assert traffic(100) == traffic(2)


@pytest.mark.parametrize(
    ("arcs", "alone_at_least"), [(communities(120), 21), (cycles_in_a_chain(120), 7)]
)
def test_many_small_components_take_few_passes(arcs, alone_at_least):
    with simulated(GIGABYTE) as [gpu]:
        import cupy as cp

        from reachcurve_gpu.arrays import renumbered
        from reachcurve_gpu.scc import strong_components
        from reachcurve_gpu.traversals import cugraph_components

        placed = (cp.asarray(ends.astype(np.int32)) for ends in arcs)
        _, nodes, *ends = renumbered(*placed, int(np.max(arcs)) + 1)
        alone = cp.asnumpy(cugraph_components(*ends, len(nodes)))
        rounds = gpu.calls["SCC rounds"]
        gpu.calls.clear()
        found = cp.asnumpy(strong_components(*ends, len(nodes)))
    assert len({*found}) == len({*alone}) == len({*zip(found, alone, strict=True)})
    assert gpu.calls["SCC rounds"] <= 8
    assert gpu.calls["bfs"] / 2 + gpu.calls["SCC rounds"] < 20
    assert rounds >= alone_at_least


def test_a_robust_study_asks_the_host_about_rr_sets_that_the_device_drew():
    instance = instance_for(skewed(), p=0.1, strategies=["robust"])
    with backend_on(GIGABYTE) as (backend, gpu):
        assert_same_greedy(backend, instance)
    assert gpu.calls["search_back"] and not gpu.calls["count_gains"] + gpu.calls["pick_best"]


def test_a_long_chain_is_climbed_in_few_launches():
    with backend_on(GIGABYTE) as (backend, gpu):
        with backend.open(instance_for(chain(10_000), p=1)) as sampler:
            sampler.pruned_graphs().grow(range(1), silent)
        assert gpu.calls["climb"] == 20
        assert gpu.calls["launches"] < 2500
