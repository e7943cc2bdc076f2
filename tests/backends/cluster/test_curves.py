"""Stock Dask workers that hold the whole graph give exactly what one machine gives."""

import threading
from contextlib import closing
from functools import partial

import pytest

import reachcurve
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.progress import silent
from reachcurve.study.run import run_study
from tests.backends.cluster import on_workers
from tests.backends.cluster.on_workers import EndlessBackend, FaultyBackend, NotingBackend
from tests.backends.cluster.problems import (
    LOCAL,
    STUDIES,
    answers_of,
    backend_on,
    instance_for,
    outcomes_of,
    panels_of,
    sample_graph,
    study_of,
)
from tests.backends.cluster.processes import running_cluster
from tests.support.graphs import graph_of
from tests.support.reference import random_graph
from tests.support.seed_lists import lists_of
from tests.support.server import eventually

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def graph():
    return sample_graph()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(1, threads=2)
        cluster.add_workers(1)
        yield cluster


@pytest.fixture
def connect(cluster):
    """Each test must leave nothing on the workers."""
    opened = []

    def connect(*options):
        opened.append(backend_on(cluster, *options))
        return opened[-1]

    yield connect
    for backend in opened:
        backend.close()
    eventually(lambda: not cluster.holding(""))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("column", "trivalency") else slow)
        for name in STUDIES
    ],
)
def test_curves_and_certificates_are_those_of_one_machine(graph, connect, name):
    study, backend = study_of(**STUDIES[name]), connect()
    assert panels_of(graph, study, LOCAL) == panels_of(graph, study, backend)
    assert backend.connection.round_trips


@slow
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"method": "reverse"},
        {"metric": "readers"},
        {"p": [0.05, 0.1], "strategies": ["greedy", "robust"]},
        {"costs": {"attribute": "rate"}, "spend": 50},
        {"recruitment": "dynamic", "follow_back": 0.5, "samples": 10},
    ],
    ids=str,
)
def test_a_pick_costs_no_round_trip(connect, fields):
    graph, backend = random_graph(6000, 30_000), connect()
    study = study_of(**{"p": 0.1, "budget": 150, "precision": 0.3} | fields)
    assert panels_of(graph, study, LOCAL) == panels_of(graph, study, backend)
    assert backend.connection.round_trips < 150


@slow
def test_fewer_samples_and_accounts_than_workers(connect):
    instance = instance_for(sample_graph())
    assert outcomes_of(connect(), instance, 1) == outcomes_of(LOCAL, instance, 1)
    tiny, study = graph_of([("a", "b")]), study_of(p=1, budget=1)
    assert panels_of(tiny, study, connect()) == panels_of(tiny, study, LOCAL)


def test_small_work_stays_on_the_coordinator_and_the_result_says_so(graph, cluster):
    before = len(cluster.observer.get_events("reachcurve-progress"))
    result = reachcurve.run(
        graph, p=[0.01, 0.1], budget=2, precision=0.1, scheduler=cluster.address
    )
    assert result.backend == "dask"
    [note] = result.warnings
    assert "p = 0.01, 0.1 was too small to gain from the cluster" in note
    assert len(cluster.observer.get_events("reachcurve-progress")) == before


def test_a_sweep_runs_two_panels_at_once_and_gives_the_workers_notes(graph, connect, monkeypatch):
    def open_together(instance):
        both_open.wait(60)
        return opening(instance)

    backend, study = connect(NotingBackend), study_of(p=[0.1, 0.05], strategies=["degree"])
    both_open, opening = threading.Barrier(2), backend.open
    monkeypatch.setattr(backend, "open", open_together)
    result = run_study(graph, study, backend=backend)
    assert result.warnings == ["A worker opened p = 0.05.", "A worker opened p = 0.1."]
    expected = run_study(graph, study, backend=LOCAL).panels
    assert [panel.curves for panel in result.panels] == [panel.curves for panel in expected]


def test_the_graph_is_sent_once_and_kept_until_another_comes(graph, cluster, connect):
    def held_after(graph):
        outcomes_of(backend, instance_for(graph))
        eventually(lambda: len(set().union(*cluster.keys().values())) == 2)  # and the backend
        return cluster.holding("Graph")

    backend = connect()
    first = held_after(graph)
    assert first.keys() == cluster.workers.keys()
    assert held_after(graph) == first != held_after(sample_graph(seed=1))


@slow
def test_samples_survive_being_spilled(graph, cluster, connect):
    instance = instance_for(graph)
    with connect().open(instance) as sampler:
        pool = sampler.pruned_graphs()
        pool.grow(range(6), silent)
        pool.bounds((8, 1))  # so that there is coverage to lose
        spilled = cluster.observer.run(on_workers.spill_everything).values()
        assert all({"Cache", "Graph"} <= kinds for kinds in spilled)
        pool.grow(range(6, 12), silent)
        assert answers_of(pool, graph) == outcomes_of(LOCAL, instance)[2:]


@pytest.mark.parametrize("kind", [KeyError, OSError, CapacityError, MemoryError])
def test_an_error_in_a_task_shows_at_once_as_itself(graph, connect, tmp_path, kind):
    local = partial(FaultyBackend, error=kind("as the test asked"), tally=tmp_path / "tally")
    expected = CapacityError if kind is MemoryError else kind
    with pytest.raises(expected, match="as the test asked") as raised:
        outcomes_of(connect(local), instance_for(graph), samples=1)
    assert (tmp_path / "tally").read_text() == "attempt\n"
    assert kind is MemoryError or raised.traceback[-1].name == "open"


def test_progress_comes_from_the_workers_and_a_cancel_stops_them(graph, cluster):
    def cancel_once_under_way(phase, fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    instance = instance_for(graph)
    with closing(backend_on(cluster, EndlessBackend)) as backend:
        with pytest.raises(KeyboardInterrupt), backend.open(instance) as sampler:
            sampler.score(*lists_of(graph, 9), cancel_once_under_way)
        with backend.open(instance) as sampler:  # which would wait for ever for a busy worker
            pool = sampler.pruned_graphs()
            pool.grow(range(12), silent)
            assert answers_of(pool, graph) == outcomes_of(LOCAL, instance)[2:]
