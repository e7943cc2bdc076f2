"""The kernels' own source, as host C++ and on a real GPU, against the CPU's kernels."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from reachcurve.coverage.readers import ReaderCoverage
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.diffusion import condensation as on_cpu
from reachcurve.diffusion.live_arcs import RUN, prune, whole, within_shard
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import frozen
from reachcurve.runtime.progress import silent
from tests.gpu.cases import (
    MODELS,
    RESOURCES,
    assert_same_curves,
    communities,
    cycles_in_a_chain,
    instance_for,
    skewed,
)
from tests.gpu.machines import REAL, machine
from tests.support.graphs import graph_of
from tests.support.reference import random_arcs
from tests.support.seed_lists import lists_of

SAMPLES = range(2**32 - 2, 2**32 + 3)


@pytest.fixture(scope="module", params=[1, REAL], autouse=True)
def gpu(request):
    with machine(request.param):
        yield


@pytest.fixture(scope="module")
def celebrities():
    """Accounts whose followers fill exactly one run, one more than that, and over two."""
    sizes = {200: RUN, 201: RUN + 1, 203: 2 * RUN + 7}
    fans = [(star, 300 + fan, 0.3) for star, size in sizes.items() for fan in range(size)]
    return graph_of(random_arcs(200, 1000) + fans, accounts=range(300))


@pytest.fixture(scope="module")
def avid_readers():
    """Likewise for followings. Their roots have half of the weight."""
    sizes = {200: RUN, 201: RUN + 1, 203: 2 * RUN + 7}
    arcs = [(300 + star, fan, 0.9 / size) for fan, size in sizes.items() for star in range(size)]
    graph = graph_of(random_arcs(200, 1000) + arcs, accounts=range(300))
    weights = (np.arange(graph.accounts) < 200).astype(float)
    weights[[*sizes]] = 70
    return graph, {"attributes": {"w": weights}, "weights": {"attribute": "w"}}


def backend():
    from reachcurve_gpu.one_gpu import OneGpuBackend

    return closing(OneGpuBackend(RESOURCES, "test"))


def pruned(shard, arc_model, *how):
    from reachcurve_gpu import live_arcs, placed

    return live_arcs.prune(placed.place_shard(shard), placed.place_arc_model(arc_model), *how)


def condensed(instance, samples):
    import cupy as cp

    from reachcurve_gpu import condensed, placed

    live = pruned(
        whole(instance.graph), instance.arc_model, instance.stream(Purpose.SELECTION), samples
    )
    shards = [placed.place_shard(whole(instance.graph))].copy if instance.audience.readers else None
    audience = instance.audience
    arrays = cp.asarray(audience.weights), cp.asarray(audience.followers)
    return condensed.condense(live, placed.PlacedAudience(*arrays, audience.first_hop), shards)[0]


def condensed_on_cpu(instance, samples):
    live = prune(
        whole(instance.graph), instance.arc_model, instance.stream(Purpose.SELECTION), samples
    )
    return on_cpu.condense(live, instance.audience.weights)


@pytest.mark.parametrize(
    ("first_arc", "by_account"), [(0, False), (23_000_000_000, False), (23_000_000_000, True)]
)
@pytest.mark.parametrize("model", MODELS)
def test_masks_are_the_cpus_bit_for_bit(celebrities, model, first_arc, by_account):
    import cupy as cp

    instance = instance_for(celebrities, **MODELS[model])
    shard = whole(celebrities)
    arc_model = within_shard(instance.arc_model, shard)
    shard = shard._replace(first_account=11, offsets=frozen(shard.offsets + first_arc))

    live = pruned(shard, arc_model, instance.stream(Purpose.SELECTION), SAMPLES, by_account)
    sources, samples = np.divmod(cp.asnumpy(live.sources), len(SAMPLES))
    targets, target_samples = np.divmod(cp.asnumpy(live.targets), len(SAMPLES))
    order = np.lexsort((targets, sources, samples))

    expected = prune(shard, arc_model, instance.stream(Purpose.SELECTION), SAMPLES, 0, by_account)
    assert len(expected.sources) or model == "none"
    np.testing.assert_array_equal(target_samples, samples)
    np.testing.assert_array_equal(
        np.bincount(samples, minlength=len(SAMPLES)), np.diff(expected.starts)
    )
    np.testing.assert_array_equal(sources[order], expected.sources)
    np.testing.assert_array_equal(targets[order], expected.targets)


@pytest.mark.parametrize(
    "options",
    [
        *MODELS.values(),
        {"model": "threshold", "p": "weighted"},
        {"model": "threshold", "p": 1e-4},
        {"p": 0.05},  # up to 420 hits on one account
        {"p": 0.05, "metric": "readers"},
    ],
    ids=str,
)
def test_rr_sets_are_the_cpus_member_for_member(avid_readers, options):
    graph, weights = avid_readers
    instance, round_ = instance_for(graph, **weights, **options), range(2**32 - 20, 2**32 + 20)
    generator, stream = instance.rr_generator.watching(np.arange(30), 2, 2), Purpose.REVERSE
    expected = generator.generate(instance.stream(stream), round_, round_[3:])
    with backend() as gpu, gpu.open(instance) as sampler:
        [found] = sampler._search(generator, stream, 1.0, round_[3:], round_, silent)
        found = found.on_host()
    assert found.first_set == expected.first_set and found.hits.max() < BY_FOLLOWERS
    order = np.lexsort((expected.members, expected.sets))
    np.testing.assert_equal(found[1:], (*expected[1:4], *(each[order] for each in expected[4:])))


@pytest.mark.parametrize("model", ["critical", "column"])
@pytest.mark.slow
def test_cascades_cross_the_runs_of_large_accounts(celebrities, model):
    lists, realizations = lists_of(skewed(), 3, ["given"], orders=2)
    given = np.where(realizations.given % 7 == 0, 200 + realizations.given % 4, realizations.given)
    with backend() as gpu:
        for metric in ("retweets", "readers"):
            instance = instance_for(celebrities, metric=metric, **MODELS[model])
            assert_same_curves(gpu, instance, (lists, replace(realizations, given=frozen(given))))


@pytest.mark.parametrize("arcs", [cycles_in_a_chain(300), communities(1), communities(400)])
def test_components_are_scipys(arcs):
    import cupy as cp

    from reachcurve_gpu.scc import strong_components

    nodes = np.max(arcs) + 3
    matrix = csr_array((np.ones(len(arcs[0])), tuple(arcs)), shape=(nodes, nodes))
    count, expected = csgraph.connected_components(matrix, connection="strong")
    found = strong_components(*(cp.asarray(ends.astype(np.int32)) for ends in arcs), int(nodes))
    found = cp.asnumpy(found)
    assert found.max() + 1 == len({*found}) == len({*zip(found, expected, strict=True)}) == count


@pytest.mark.parametrize("p", [0.05, 0.2, 0.6])
def test_the_condensed_dag_is_the_cpus_but_for_its_numbering(p):
    instance = instance_for(skewed(), weighted=True, p=p)
    found, expected = condensed(instance, SAMPLES).condensed, condensed_on_cpu(instance, SAMPLES)
    np.testing.assert_array_equal(found.starts, expected.starts)
    np.testing.assert_array_equal(found.membership.offsets, expected.membership.offsets)
    renamed = np.empty(len(found.weights), int)
    renamed[found.membership.groups] = expected.membership.groups
    np.testing.assert_array_equal(renamed[found.membership.groups], expected.membership.groups)
    np.testing.assert_array_equal(found.weights, expected.weights[renamed])

    def arcs(batch):
        parents = np.repeat(np.arange(len(batch.weights)), np.diff(batch.child_offsets))
        return np.stack([parents, batch.children], axis=1)

    assert (arcs(found)[:, 1] < arcs(found)[:, 0]).all()
    assert sorted(renamed[arcs(found)].tolist()) == sorted(arcs(expected).tolist())
    for ours, theirs in zip(found[1:5], expected[1:5], strict=True):
        assert ours.dtype == theirs.dtype and ours.flags.c_contiguous and not ours.flags.writeable


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("followers", [[], [299]])
@pytest.mark.slow
def test_bounds_are_as_tight_as_the_cpus(followers, metric):
    """Above the critical p, both take the giant component for the hub."""
    instance = instance_for(skewed(), p=0.4, followers=followers, first_hop=0.01, metric=metric)
    batch, stream = condensed_on_cpu(instance, SAMPLES), instance.stream(Purpose.SELECTION)
    expected = np.zeros(skewed().accounts, np.int64)
    samples = batch, instance.audience, stream
    if metric == "readers":
        coverage = ReaderCoverage(*samples, whole(skewed()), instance.spill)
    else:
        coverage = RetweetCoverage(*samples, instance.spill)
    coverage.add_bounds((), expected)
    np.testing.assert_array_equal(condensed(instance, SAMPLES).bounds, expected)


def test_bounds_do_not_overflow_where_paths_multiply():
    """In a ladder of 100 rungs, 2¹⁰⁰ paths lead down. The wide star below is the hub."""
    ladder = [
        (2 * rung + a, 2 * rung + 2 + b) for rung in range(100) for a in (0, 1) for b in (0, 1)
    ]
    star = [(300, 301 + fan) for fan in range(700)] + [(1001 + up, 300) for up in range(700)]
    graph = graph_of(ladder + star, accounts=range(1701))
    instance = instance_for(graph, weighted=True, p=1)
    bounds, weights = condensed(instance, range(1)).bounds, instance.audience.weights
    assert weights[0] + weights[2:202].sum() <= bounds[0] <= weights.sum()
    np.testing.assert_array_equal(bounds[1001:], weights[1001:] + weights[300:1001].sum())


def test_a_launch_refuses_what_cupy_would_misread():
    import cupy as cp

    from reachcurve_gpu.launch import launch

    good = {
        "places": cp.zeros(4, np.int32),
        "values": cp.ones(4, np.int64),
        "totals": cp.zeros(1, np.int64),
    }
    for wrong in (cp.zeros(4, np.int64), cp.zeros(8, np.int32)[::2], np.zeros(4, np.int32), 0):
        with pytest.raises(TypeError, match="places must be a contiguous int32 array"):
            launch("add_at", 4, **good | {"places": wrong})
    with pytest.raises(TypeError, match="totals"):
        launch("add_at", 4, places=good["places"], values=good["values"])
    launch("add_at", 4, **good)
    assert int(good["totals"][0]) == 4
