"""Batches, residency and placement, on simulated GPUs whose memory is limited and watched."""

from contextlib import closing

import numpy as np
import pytest

from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.runtime.errors import CapacityError, GpuFault
from reachcurve.runtime.progress import silent
from tests.gpu.cases import (
    RESOURCES,
    assert_same_curves,
    assert_same_dual,
    assert_same_gains,
    assert_same_greedy,
    backend_on,
    instance_for,
    skewed,
)
from tests.gpu.machines import GIGABYTE, simulated
from tests.support.reference import random_graph
from tests.support.seed_lists import lists_of

MEGABYTE = 1 << 20


def draw(backend, graph, samples=1, p=0.002):
    with backend.open(instance_for(graph, p=p)) as sampler:
        sampler.pruned_graphs().grow(range(samples), silent)


def batches_pruned(gpu):
    return gpu.calls["draw_live_arcs"] / 2


def arcs_uploaded(gpu, action):
    """Besides followers, a shard has an int32 for each run, which these counts include."""
    gpu.uploaded.clear()
    action()
    return sum(length for dtype, length in gpu.uploaded if dtype == np.int32)


@pytest.fixture(scope="module")
def dense_graphs():
    """About 110 kB each on a device, and little to work on."""
    return [random_graph(400, 32_000, seed) for seed in range(3)]


def test_batches_are_sized_to_free_memory():
    with backend_on(MEGABYTE) as (backend, gpu):
        assert_same_gains(backend, instance_for(skewed(), p=0.2), samples=200)  # about 20 fit
        assert gpu.refusals == 0
        assert 5 < batches_pruned(gpu) < 20


@pytest.mark.slow
def test_a_batch_that_does_not_fit_is_halved_then_refused_with_the_sizes():
    with backend_on(GIGABYTE) as (backend, gpu):
        gpu.fragmented = GIGABYTE - 250_000
        instance = instance_for(skewed(), p=0.2)
        readers = instance_for(skewed(), p=0.2, metric="readers")
        for work in (
            lambda: assert_same_gains(backend, instance, samples=30),
            lambda: assert_same_curves(backend, readers, lists_of(skewed(), 24, ["given"], 2)),
            lambda: assert_same_dual(backend, instance),
        ):
            gpu.refusals = 0
            work()
            assert gpu.refusals > 0
        assert not backend.notes()

        gpu.fragmented = GIGABYTE - 70_000
        with pytest.raises(CapacityError, match=r"300 accounts and .*1,\d\d\d .*live arcs.*bytes"):
            draw(backend, skewed(), samples=4, p=1)
        gpu.fragmented = GIGABYTE - 20_000
        with pytest.raises(CapacityError, match="One sample does not fit"):
            assert_same_curves(backend, readers, lists_of(skewed(), 2))

        gpu.fragmented = 0
        draw(backend, skewed(), p=1)


def test_searches_that_outgrow_their_room_start_again_with_more():
    with backend_on(GIGABYTE) as (backend, gpu):
        assert_same_dual(backend, instance_for(skewed(), p=0.6), sets=50)  # told to expect 2 each
        assert gpu.calls["start_rr_sets"] > gpu.calls["list_members"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("memory", [12_000, 150_000], ids=["no followings", "not all sets"])
def test_rr_sets_that_do_not_fit_are_drawn_on_the_host(memory):
    with backend_on(memory) as (backend, gpu):
        instance = instance_for(skewed(), p=0.2, metric="readers", first_hop=0.5)
        for compare in (assert_same_greedy, assert_same_dual):
            compare(backend, instance, sets=400, stop=BY_FOLLOWERS)  # whole sets
            assert "the CPU drew them" in backend.notes()[0]
        assert bool(gpu.calls["deal_out"]) == (memory > 12_000)


def test_a_gpu_that_fills_up_beside_kept_rr_sets_is_a_clear_error():
    with backend_on(GIGABYTE) as (backend, gpu), backend.open(instance_for(skewed(), p=0.1)) as on:
        pool, seeds = on.rr_sets(2.0), np.arange(3, dtype=np.int32)
        pool.grow(range(50), silent)
        dual = on.coverage_dual(seeds, 1, range(50), 2.0, silent)
        gpu.fragmented = GIGABYTE
        for step in (
            lambda: pool.bounds(()),
            lambda: pool.gains((), seeds),
            lambda: dual.step(np.zeros(300, np.uint16), 1),
        ):
            with pytest.raises(CapacityError, match="beside the samples"):
                step()


def test_batches_stay_within_32_bit_numbers(monkeypatch):
    with backend_on(GIGABYTE) as (backend, gpu):
        from reachcurve_gpu import memory

        assert memory.samples_that_fit(1e15, 505_000_000, 230e6) == 1
        monkeypatch.setattr(memory, "INT32_LIMIT", 2000)
        # Told to expect no live arcs, it must notice that there are too many.
        instance = instance_for(skewed(), p=0.5)
        object.__setattr__(instance, "live_arcs", 0.0)
        assert_same_gains(backend, instance, samples=13)
        assert batches_pruned(gpu) >= 7
        with pytest.raises(CapacityError, match="exceed cuGraph's limit"):
            draw(backend, random_graph(100, 4000), p=1)


def test_shards_stay_between_jobs_and_the_least_recently_used_go(dense_graphs):
    first, second, third = dense_graphs
    with backend_on(450_000) as (backend, gpu):

        def uploads(graph):
            return arcs_uploaded(gpu, lambda: draw(backend, graph))

        assert uploads(first) >= first.arcs
        assert uploads(second) >= second.arcs
        assert uploads(first) == 0
        assert uploads(third) >= third.arcs
        assert uploads(first) == uploads(third) == 0
        assert uploads(second) > 0
        assert gpu.refusals == 0


def test_a_graph_larger_than_the_gpu_is_partly_uploaded_for_each_batch(dense_graphs):
    graph = dense_graphs[0]
    with backend_on(130_000) as (backend, gpu):
        assert_same_gains(backend, instance_for(graph, p=0.002), samples=3)
        assert 0 < arcs_uploaded(gpu, lambda: draw(backend, graph)) < graph.arcs * 0.6
        for metric in ("retweets", "readers"):
            instance = instance_for(graph, p=0.01, metric=metric)
            assert_same_curves(backend, instance, lists_of(graph, 2, steps=3, size=2))
        assert gpu.calls["spread"]


def test_shards_give_way_to_a_sample_that_needs_their_room(dense_graphs):
    with backend_on(300_000) as (backend, gpu):
        draw(backend, dense_graphs[0])
        gpu.fragmented = 120_000
        assert_same_gains(backend, instance_for(skewed(), p=0.6), samples=2)
        assert gpu.refusals > 0


def test_a_large_array_is_uploaded_in_pieces(monkeypatch):
    with simulated(GIGABYTE) as [gpu]:
        from reachcurve_gpu import arrays

        monkeypatch.setattr(arrays, "_UPLOAD_BYTES", 80)
        np.testing.assert_array_equal(arrays.fetch(arrays.upload(np.arange(25))), np.arange(25))
        assert [length for _, length in gpu.uploaded] == [10, 10, 5]


def test_closing_gives_the_driver_back_all_but_what_bfs_has_leaked():
    with backend_on(GIGABYTE) as (backend, gpu):
        draw(backend, skewed(), p=0.3)
        shards = gpu.used - 256 * len(gpu.leaked)
        draw(backend, skewed(), p="weighted")
        assert gpu.used - 256 * len(gpu.leaked) == shards > 0  # a model goes with its study
        assert gpu.allocator and gpu.reserved == gpu.peak  # the pool keeps it for the next batch
    assert gpu.reserved == 256 * gpu.calls["bfs"] > 0
    assert (gpu.resource, gpu.allocator, gpu.default_pool.threshold) == (None, None, 0)


def test_an_rmm_pool_would_be_stranded_by_that_leak():
    with simulated(GIGABYTE) as [gpu]:
        import cupy as cp
        from rmm import mr

        from reachcurve_gpu.traversals import reached_from

        mr.set_current_device_resource(mr.PoolMemoryResource(mr.CudaMemoryResource()))
        reached_from(cp.zeros(1, np.int32), *[cp.arange(1000, dtype=np.int32)] * 2, 1000)
        mr.set_current_device_resource(mr.CudaMemoryResource())
        assert gpu.used == 256 and gpu.reserved == gpu.peak > 10_000


def test_backends_share_one_allocator_until_the_last_is_closed():
    with backend_on(GIGABYTE) as (backend, gpu):
        resource = gpu.resource
        type(backend)(RESOURCES, "test").close()
        assert gpu.resource is resource is not None
        backend.close()
        with closing(type(backend)(RESOURCES, "test")):
            assert gpu.resource is resource


def test_a_fault_of_the_device_is_a_clear_error_that_closing_does_not_hide():
    fault = pytest.raises(GpuFault, match=r"The GPU failed: cudaErrorIllegalAddress.*doctor")
    with fault, backend_on(GIGABYTE) as (backend, gpu):
        gpu.fault = "cudaErrorIllegalAddress"
        draw(backend, skewed(), p=0.1)
