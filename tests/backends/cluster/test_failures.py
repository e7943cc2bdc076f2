"""A cluster that cannot be used gives a clear error, and never a hang."""

import socket
import threading
from contextlib import closing
from importlib.metadata import version as installed_version

import pytest

import reachcurve
from reachcurve.backends.cluster import connection
from reachcurve.backends.cluster import worker as cluster_worker
from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.runtime.errors import BackendError
from reachcurve.runtime.progress import silent
from tests.backends.cluster.problems import RESOURCES, backend_on, instance_for, sample_graph
from tests.backends.cluster.processes import running_cluster
from tests.support.server import eventually

# Dask asks this function for the installed versions.
INSTALL = "import distributed.versions as it; it._version_cached = lambda name: {!r}"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def worker(cluster):
    return next(iter(cluster.workers or cluster.add_workers(1)))


@pytest.fixture
def backend(cluster, monkeypatch):
    monkeypatch.setattr(connection, "_PATIENCE", 1)
    with closing(backend_on(cluster)) as backend:
        yield backend


@pytest.fixture
def closed_port(monkeypatch):
    """Ours, and not listening."""
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def draw(backend, progress=silent):
    with backend.open(instance_for(sample_graph())) as sampler:
        sampler.pruned_graphs().grow(range(2), progress)


def test_a_missing_scheduler(closed_port, monkeypatch):
    message = f"Cannot reach a Dask scheduler at {closed_port}"
    with pytest.raises(BackendError, match=message):
        ClusterBackend(closed_port, RESOURCES)
    monkeypatch.setattr(cluster_worker, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(BackendError, match=message):
        cluster_worker.run_worker(closed_port, RESOURCES)


@pytest.mark.parametrize("address", ["pigeon://127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_address(address):
    with pytest.raises(BackendError, match="tcp://HOST:PORT") as raised:
        reachcurve.run(sample_graph(), p=0.1, scheduler=address)
    assert raised.value.field == "scheduler"


@pytest.mark.parametrize("scheme", ["tcp", "pigeon"])
def test_a_failed_connection_leaves_no_client_running(closed_port, scheme):
    def loops():
        return {thread for thread in threading.enumerate() if thread.name == "IO loop"}

    before = loops()
    with pytest.raises(BackendError, match="Cannot reach"):
        ClusterBackend(closed_port.replace("tcp", scheme), RESOURCES)
    assert loops() <= before


def test_no_workers(cluster, backend):
    for worker in list(cluster.workers):
        cluster.kill(worker)
    with pytest.raises(BackendError, match="has had no workers for 1 s"):
        draw(backend)


@pytest.mark.parametrize(
    ("version", "message"), [(None, "has no reachcurve"), ("0.0", "runs reachcurve 0.0")]
)
def test_other_code_on_a_worker_or_the_scheduler(cluster, worker, backend, version, message):
    runs = {f"worker at {worker}": cluster.observer.run}
    runs[f"scheduler at {cluster.address}"] = cluster.observer.run_on_scheduler
    for who, run in runs.items():
        try:
            run(exec, INSTALL.format(version), {})
            with pytest.raises(BackendError, match=f"{who} {message}"):
                draw(backend)
        finally:
            run(exec, INSTALL.format(installed_version("reachcurve")), {})


def test_a_worker_that_stays_paused(cluster, worker, backend):
    def pause_above(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    cluster.observer.run(pause_above, 1e-6)
    eventually(lambda: not cluster.roster())
    try:
        with pytest.raises(BackendError, match=f"{worker} has paused for lack of memory"):
            draw(backend)
    finally:
        cluster.observer.run(pause_above, 0.8)
        eventually(cluster.roster)


def test_all_workers_lost(cluster, worker, backend):
    with backend.open(instance_for(sample_graph())) as sampler:
        pool = sampler.pruned_graphs()
        pool.grow(range(2), silent)
        cluster.kill(worker)
        with pytest.raises(BackendError, match="has had no workers"):
            pool.bounds(())


@pytest.mark.slow
def test_a_lost_scheduler_is_found_again_once_it_is_back(cluster, worker, backend):
    def kill_scheduler(phase, fraction):
        cluster.scheduler.kill()
        cluster.scheduler.wait()

    with pytest.raises(BackendError, match="Lost the Dask scheduler"):
        draw(backend, kill_scheduler)
    cluster.kill(worker)
    cluster.start_scheduler(port=int(cluster.address.rpartition(":")[2]))
    with pytest.raises(BackendError, match="has had no workers"):
        draw(backend)
