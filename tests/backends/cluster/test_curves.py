"""Stock Dask workers, in processes of their own, give exactly what one machine gives."""

import logging
import signal
import threading
from contextlib import closing

import pytest

import reachcurve
from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.runtime.errors import BackendError, CapacityError
from reachcurve.runtime.progress import silent
from tests.backends.cluster import devices
from tests.backends.cluster.devices import LimitedDevice
from tests.backends.cluster.problems import (
    LOCAL,
    RESOURCES,
    answers_of,
    instance_for,
    outcomes_of,
    panels_of,
    sample_graph,
    starts_of,
    study_of,
)
from tests.backends.cluster.processes import running_cluster
from tests.support.graphs import graph_of
from tests.support.server import eventually

SIZE, RATE = {"attribute": "size"}, {"attribute": "rate"}
STUDIES = {
    "sweep": {"p": [0, 0.05, 0.3], "follow_back": "ratio", "samples": None, "precision": 0.2},
    "column": {"p": "column", "weights": SIZE, "first_hop": 0.5, "followers": ["1", "9"]},
    "first seed": {"p": 0.9, "weights": SIZE},
    "trivalency": {"p": "trivalency", "lists": {"mine": ["299", "4"]}, "method": "reverse"},
    "threshold": {"model": "threshold", "p": "weighted", "exclude": ["3"]},
    "decreasing": {"model": "decreasing", "p": 0.3, "decay": 0.5},
    "readers": {"p": 0.1, "metric": "readers", "first_hop": 0.5, "followers": ["1"]},
    "dynamic": {"p": 0.2, "budget": 2, "recruitment": "dynamic", "follow_back": RATE},
    "dynamic readers": {
        "model": "threshold",
        "p": "weighted",
        "recruitment": "dynamic",
        "follow_back": 0.5,
        "budget": 2,
        "metric": "readers",
        "weights": SIZE,
    },
}


@pytest.fixture(scope="module")
def graph():
    return sample_graph()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(3, threads=2)
        yield cluster


@pytest.fixture
def connect(cluster):
    """Each test must leave nothing on the workers."""
    opened = []

    def connect(device=None, **options):
        opened.append(ClusterBackend(cluster.address, RESOURCES, device, **options))
        return opened[-1]

    yield connect
    for backend in opened:
        backend.close()
    eventually(lambda: not cluster.holding(""))


@pytest.mark.parametrize(
    "fields",
    [
        pytest.param(
            fields,
            id=name,
            marks=() if name in ("column", "readers", "first seed") else pytest.mark.slow,
        )
        for name, fields in STUDIES.items()
    ],
)
def test_curves_are_those_of_one_machine(graph, connect, fields):
    study = study_of(**fields)
    assert panels_of(graph, study, LOCAL) == panels_of(graph, study, connect())


@pytest.mark.slow
def test_run_takes_a_scheduler_and_fewer_accounts_than_workers(cluster):
    result = reachcurve.run(graph_of([("a", "b")]), p=1, budget=1, scheduler=cluster.address)
    assert result.backend == "dask"
    assert result.panels[0].curves[0].mean == [2]


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.slow
def test_small_batches_and_halving_change_nothing(graph, connect, metric):
    device = LimitedDevice({"samples": 3, "cascades": 2, "slots": 1}, fails_above=1)
    instance = instance_for(graph, "column", metric)
    assert outcomes_of(LOCAL, instance, 7) == outcomes_of(connect(device), instance, 7)


def test_each_worker_holds_only_its_shards_and_keeps_them(graph, cluster, connect):
    backend = connect()
    outcomes_of(backend, instance_for(graph, metric="readers"))
    shards = eventually(lambda: only_shards(cluster, graphs=1))
    arcs = cluster.observer.run(devices.arcs_held).values()
    assert sum(arcs) == graph.arcs
    assert max(arcs) < graph.arcs / 2

    outcomes_of(backend, instance_for(graph, "column"))
    assert eventually(lambda: only_shards(cluster, graphs=1)) == shards


def only_shards(cluster, graphs):
    """Their keys, once nothing else is held: each graph is cut into four shards a worker."""
    keys = set().union(*cluster.keys().values())
    return keys if len(keys) == 4 * len(cluster.workers) * graphs else None


@pytest.mark.slow
def test_the_least_recently_used_graph_is_evicted(graph, cluster, connect):
    first, second, third = graph, sample_graph(seed=1), sample_graph(seed=2)
    share = (4 * graph.arcs + 8 * graph.accounts) // 3
    backend = connect(LimitedDevice({"shard_bytes": int(2.6 * share)}))

    def use(graph, kept):
        with backend.open(instance_for(graph)) as sampler:
            sampler.score(starts_of(graph, rows=1), silent)
        return eventually(lambda: only_shards(cluster, kept), 20)

    of_first = use(first, 1)
    of_second = use(second, 2) - of_first
    use(first, 2)
    held = use(third, 2)
    assert of_first < held
    assert not of_second & held


@pytest.mark.slow
def test_batches_survive_being_spilled(graph, cluster, connect):
    instance = instance_for(graph)
    with connect().open(instance) as sampler:
        pool = sampler.pruned_graphs()
        pool.grow(range(6), silent)
        pool.bounds((8, 1))  # so that there is coverage to lose
        spilled = cluster.observer.run(devices.spill_everything).values()
        assert all({"Batch", "Shard", "WorkerSpill"} <= kinds for kinds in spilled)
        pool.grow(range(6, 12), silent)
        assert answers_of(pool, graph) == outcomes_of(LOCAL, instance)[2:]


@pytest.mark.parametrize(
    ("device", "error", "message"),
    [
        (LimitedDevice({"shard_bytes": 100}), CapacityError, "3 workers have room for 300 B"),
        (LimitedDevice({"slots": 0}), CapacityError, "One sample, of 300 accounts"),
        (LimitedDevice(fails_above=0), CapacityError, "does not fit .* as the test asked"),
        (LimitedDevice(fails_above=0, error=CapacityError), CapacityError, "^as the test asked$"),
        (LimitedDevice(fails_above=0, error=ValueError), BackendError, "as the test asked"),
    ],
)
def test_a_worker_that_cannot_cope_says_why(graph, connect, device, error, message):
    with pytest.raises(error, match=message):
        outcomes_of(connect(device), instance_for(graph))


@pytest.mark.parametrize("step", ["grow", "score"])
@pytest.mark.slow
def test_cancelling_a_wait_frees_all_but_the_shards(graph, cluster, connect, step):
    backend, instance = connect(), instance_for(graph)
    frozen, reports = next(iter(cluster.workers.values())), []

    def cancel_while_waiting(phase, fraction):
        frozen.send_signal(signal.SIGSTOP)
        reports.append(fraction)
        if len(reports) == 2:
            raise KeyboardInterrupt

    try:
        with pytest.raises(KeyboardInterrupt) as raised, backend.open(instance) as sampler:
            pool = sampler.pruned_graphs()
            pool.grow(range(6), silent)
            answers_of(pool, graph)
            if step == "grow":
                pool.grow(range(6, 12), cancel_while_waiting)
            sampler.score(starts_of(graph), cancel_while_waiting)
    finally:
        frozen.send_signal(signal.SIGCONT)
    eventually(lambda: only_shards(cluster, graphs=1), 20)
    assert step in [entry.name for entry in raised.traceback]  # which still holds its frames
    assert outcomes_of(backend, instance) == outcomes_of(LOCAL, instance)


@pytest.mark.parametrize(("phase", "metric"), [("choosing", "retweets"), ("scoring", "readers")])
def test_a_worker_killed_mid_study_changes_nothing(graph, cluster, caplog, phase, metric):
    """The victim is frozen first, so the study is surely waiting for it when it dies."""
    victim, study = min(cluster.workers), study_of(p=0.2, metric=metric)
    process, killer = cluster.workers[victim], threading.Timer(0.5, cluster.kill, [victim])
    treasure = "pick" if phase == "choosing" else "place"  # a batch, or a shard

    def progress(name, fraction):
        if name == phase and not killer.ident and victim in cluster.holding(treasure):
            process.send_signal(signal.SIGSTOP)
            killer.start()

    with closing(ClusterBackend(cluster.address, RESOURCES)) as backend:
        panels = panels_of(graph, study, backend, progress)
    killer.join()
    assert process.returncode == -signal.SIGKILL
    warnings = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    assert any("Lost a Dask worker" in warning for warning in warnings)
    assert panels == panels_of(graph, study, LOCAL)


@pytest.mark.slow
def test_a_pool_outlives_all_of_its_workers(graph, cluster, connect):
    instance = instance_for(graph, "column")
    with connect().open(instance) as sampler:
        pool = sampler.pruned_graphs()
        pool.grow(range(12), silent)
        expected = answers_of(pool, graph)
        for worker in list(cluster.workers):
            cluster.kill(worker)
        cluster.add_workers(1)
        assert answers_of(pool, graph) == expected == outcomes_of(LOCAL, instance)[2:]
