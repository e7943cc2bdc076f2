"""Three simulated GPUs, each with a Dask worker of its own."""

import threading
import time
from contextlib import closing

import pytest

from reachcurve.runtime.errors import GpuFault
from reachcurve.runtime.progress import silent
from tests.backends.cluster.problems import LOCAL, STUDIES, panels_of, sample_graph, study_of
from tests.gpu.cases import RESOURCES, assert_same_dual, assert_same_gains, instance_for, skewed
from tests.gpu.machines import GIGABYTE, simulated
from tests.support.server import eventually

pytestmark = pytest.mark.slow


@pytest.fixture
def gpus():
    with simulated(*[GIGABYTE] * 3) as gpus:
        yield gpus


def start():
    from reachcurve_gpu.several_gpus import SeveralGpusBackend

    return closing(SeveralGpusBackend(RESOURCES, "test", 3))


def draw(backend, samples=3):
    with backend.open(instance_for(skewed(), p=0.2)) as sampler:
        sampler.pruned_graphs().grow(range(samples), silent)


@pytest.mark.parametrize("name", ["column", "trivalency", "readers"])
def test_all_gpus_work_and_give_the_cpus_results(gpus, name):
    graph, study = sample_graph(), study_of(**STUDIES[name] | {"precision": 0.9, "samples": 9})
    with start() as backend:
        assert panels_of(graph, study, backend) == panels_of(graph, study, LOCAL)
        assert all(gpu.used for gpu in gpus), "the graph stays"
    eventually(lambda: all(gpu.reserved == 256 * len(gpu.leaked) for gpu in gpus))


def test_workers_start_once_a_process(gpus, monkeypatch):
    with start() as backend:
        draw(backend)
    monkeypatch.setattr("dask_cuda.LocalCUDACluster", None)
    with start() as backend:
        draw(backend)


def test_a_workers_fall_back_to_the_host_is_reported_once():
    with simulated(*[12_000] * 3), start() as backend:
        assert_same_dual(backend, instance_for(skewed(), p=0.2))
        [note] = backend.notes()
        assert "the CPU drew them" in note
        assert not backend.notes()


def test_a_larger_graph_gives_a_silent_worker_longer(gpus, monkeypatch):
    from reachcurve_gpu import several_gpus
    from reachcurve_gpu.one_gpu import OneGpuBackend

    working = OneGpuBackend.open

    def open_slowly(backend, instance):
        time.sleep(2)
        return working(backend, instance)

    monkeypatch.setattr(OneGpuBackend, "open", open_slowly)
    monkeypatch.setattr(several_gpus, "_SILENT_SECONDS", 0.5)
    monkeypatch.setattr(several_gpus, "_ARCS_IN_THAT_TIME", 1)
    with start() as backend:
        draw(backend)
    monkeypatch.setattr(several_gpus, "_ARCS_IN_THAT_TIME", skewed().arcs / 2)
    with start() as backend, pytest.raises(GpuFault, match="silent for 1 s"):
        draw(backend)


def test_a_worker_that_keeps_finishing_batches_is_not_frozen(gpus, monkeypatch):
    from reachcurve_gpu import several_gpus
    from reachcurve_gpu.sampler import GpuSampler

    working = GpuSampler._prune

    def prune_slowly(*arguments):
        time.sleep(0.5)
        return working(*arguments)

    with start() as backend:
        draw(backend)  # which compiles the kernels
    monkeypatch.setattr(GpuSampler, "_prune", prune_slowly)
    monkeypatch.setattr(GpuSampler, "_samples_that_fit", lambda _: 1)
    monkeypatch.setattr(several_gpus, "_SILENT_SECONDS", 4)
    with start() as backend:
        draw(backend, samples=30)  # five seconds for each


@pytest.mark.parametrize(
    ("frozen", "message"), [(True, "silent for 3 s"), (False, "^as the test asked$")]
)
def test_a_frozen_or_faulty_worker_is_noticed_and_replaced(gpus, monkeypatch, frozen, message):
    import simulated_gpus

    from reachcurve_gpu import several_gpus
    from reachcurve_gpu.one_gpu import OneGpuBackend

    thawed, working, stop = threading.Event(), OneGpuBackend.open, several_gpus.stop_workers

    def open_but_on_the_last(backend, instance):
        if simulated_gpus.current() is not gpus[-1]:
            return working(backend, instance)
        thawed.wait(60 * frozen)
        raise GpuFault("as the test asked")

    with start() as backend:
        draw(backend)  # which compiles the kernels
    with monkeypatch.context() as patch:
        patch.setattr(several_gpus, "_SILENT_SECONDS", 3 if frozen else 300)
        patch.setattr(OneGpuBackend, "open", open_but_on_the_last)
        # These workers are threads, which cannot be killed.
        patch.setattr(several_gpus, "stop_workers", lambda: (thawed.set(), stop()))
        with start() as backend, pytest.raises(GpuFault, match=message):
            draw(backend)
    assert thawed.is_set()
    with closing(backend):
        assert_same_gains(backend, instance_for(skewed(), p=0.2))
