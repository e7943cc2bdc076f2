"""Workers that are too small for the graph give exactly what one machine gives."""

from contextlib import ExitStack, closing

import numpy as np
import pytest

from reachcurve.diffusion.audience import audience_of
from reachcurve.diffusion.cascades import score_live
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import cut_evenly, joined, prune, whole, within_shard
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import parse_size
from tests.backends.cluster import on_workers
from tests.backends.cluster.problems import (
    LOCAL,
    RESOURCES,
    SMALL_WORKER,
    STUDIES,
    backend_on,
    instance_for,
    outcomes_of,
    panels_of,
    sample_graph,
    starts_of,
    study_of,
)
from tests.backends.cluster.processes import running_cluster
from tests.support.graphs import graph_of
from tests.support.reference import random_graph
from tests.support.server import eventually


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(2, memory=SMALL_WORKER)
        yield cluster


@pytest.fixture
def backend(cluster):
    with closing(backend_on(cluster)) as backend:
        yield backend


@pytest.mark.parametrize("p", [0, 0.2, 1, "column"])
def test_shards_pruned_apart_are_the_pruned_graph_and_score_as_it(p):
    instance = instance_for(sample_graph(), p)
    graph, model, starts = instance.graph, instance.arc_model, starts_of(instance.graph)
    for by_account in (False, True):
        drawing = instance.stream(Purpose.SCORING), range(11, 20), 0, by_account
        live = joined([prune(at, within_shard(model, at), *drawing) for at in cut_evenly(graph, 5)])
        np.testing.assert_equal(tuple(live), tuple(prune(whole(graph), model, *drawing)))
    with LOCAL.open(instance) as sampler:
        expected = sampler.reach(starts, silent)
    np.testing.assert_array_equal(score_live(live, starts, instance.audience.weights), expected)


@pytest.mark.parametrize("count", [1, 3, 500])
@pytest.mark.parametrize("arcs", [[(0, 1)], [(7, other) for other in range(8, 200)]])
def test_shards_cover_the_graph_once(arcs, count):
    graph = graph_of(arcs)
    shards = cut_evenly(graph, count)
    rows = [shard.first_account + row for shard in shards for row in range(len(shard.offsets) - 1)]
    assert rows == list(range(graph.accounts))
    followers = np.concatenate([shard.followers for shard in shards])
    np.testing.assert_array_equal(followers, graph.followers.accounts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "p"),
    [("column", 0.02), ("first seed", 0.1), ("trivalency", "trivalency"), ("readers", 0.02)],
)
def test_curves_are_those_of_one_machine(backend, few_samples, name, p):
    graph = random_graph(300, 9000)
    fields = STUDIES[name] | {"precision": 0.5, "samples": 12}
    study = study_of(**fields | {"p": p})
    assert panels_of(graph, study, backend) == panels_of(graph, study, LOCAL)


@pytest.mark.slow
def test_each_worker_holds_only_its_shards_and_keeps_them(cluster, backend):
    graph = random_graph(300, 9000)
    held = []
    for instance in (instance_for(graph, 0.01), instance_for(graph, 0.02)):
        assert outcomes_of(backend, instance) == outcomes_of(LOCAL, instance)
        held.append(cluster.holding("Shard"))
    assert held[0] == held[1]
    arcs = cluster.observer.run(on_workers.arcs_held).values()
    assert sum(arcs) == graph.arcs
    assert max(arcs) < 0.6 * graph.arcs
    assert "p = 0.01, 0.02, the graph did not fit on every worker" in backend.notes()[0]


@pytest.mark.slow
def test_the_open_panels_of_a_robust_study_share_a_workers_memory(cluster, backend):
    def allowances(**fields):
        study = study_of(p=[0.01, 0.02], **fields)
        instances = Instance.panels(graph, study, audience_of(graph, study, None)[0], RESOURCES)
        with ExitStack() as stack:
            for instance in instances:
                sampler = stack.enter_context(backend.open(instance))
                sampler.reach(starts_of(graph), silent)
            found = cluster.observer.run(on_workers.allowances)
        eventually(lambda: not any(cluster.observer.run(on_workers.allowances).values()))
        return [*found.values()]

    graph, third = random_graph(300, 9000), parse_size(SMALL_WORKER) * 0.7 / 3
    np.testing.assert_allclose(allowances(), [[third] * 2] * 2, atol=2)
    np.testing.assert_allclose(allowances(strategies=["robust"]), [[third / 2] * 2] * 2, atol=2)


@pytest.mark.slow
@pytest.mark.parametrize(("arcs", "p"), [(60_000, 0.001), (9000, 1)])
def test_shards_or_a_sample_that_are_too_large(backend, arcs, p):
    with pytest.raises(CapacityError, match=r"shards need .* 300 accounts .* have room for"):
        outcomes_of(backend, instance_for(random_graph(300, arcs), p))
