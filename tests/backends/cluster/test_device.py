"""A worker's steps, and the dealing of shards, without a cluster."""

import numpy as np
import pytest

from reachcurve.backends.cluster.cpu_device import CpuDevice, join, slot_bytes
from reachcurve.backends.cluster.shards import Layout, deal
from reachcurve.backends.cluster.tasks import read_only
from reachcurve.diffusion.live_arcs import Shard, prune, whole, within_shard
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources
from tests.backends.cluster.problems import LOCAL, instance_for, sample_graph, starts_of
from tests.support.graphs import graph_of

DEVICE = CpuDevice()


def shards_of(graph, workers=2):
    layout = Layout.of(graph, workers)
    return [layout.shard(graph, number) for number in range(len(layout.sizes))]


def pruned_apart(instance, samples):
    return [
        DEVICE.prune(
            shard,
            within_shard(instance.arc_model, shard),
            instance.stream(Purpose.SCORING),
            samples,
            0,
        )
        for shard in shards_of(instance.graph)
    ]


@pytest.mark.parametrize("p", [0, 0.2, 1, "column"])
def test_joined_shards_are_the_pruned_graph(p):
    instance, samples = instance_for(sample_graph(), p), range(3, 8)
    expected = prune(
        whole(instance.graph), instance.arc_model, instance.stream(Purpose.SCORING), samples
    )
    np.testing.assert_equal(tuple(join(pruned_apart(instance, samples))), tuple(expected))


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize(("p", "steps"), [(0.001, 2), (0.4, 5), (0.1, 70_000)])
def test_scores_match_one_machine(metric, p, steps):
    """Marks are listed in the first case, dense in the second, and 32 bits wide in the third."""
    instance = instance_for(sample_graph(), p, metric)
    starts, shards = starts_of(instance.graph, 4, 2, steps), shards_of(instance.graph)
    live = pruned_apart(instance, range(starts.first_sample, starts.first_sample + 4))
    if metric == "retweets":
        reach = DEVICE.score(live, starts, instance.audience)
    else:
        retweeters = read_only(DEVICE.find_retweeters(live, starts, instance.audience))
        readers = read_only(DEVICE.mark_readers(shards[1::2], retweeters, None))
        readers = read_only(DEVICE.mark_readers(shards[::2], retweeters, readers))
        assert (readers.cells is not None) == (steps == 2)
        reach = DEVICE.count_readers(readers, starts, instance.audience)
    with LOCAL.open(instance) as sampler:
        np.testing.assert_array_equal(reach, sampler.score(starts, silent))


@pytest.mark.parametrize("workers", [1, 3, 500])
@pytest.mark.parametrize("arcs", [[(0, 1)], [(7, other) for other in range(8, 200)]])
def test_shards_cover_the_graph_once(arcs, workers):
    graph = graph_of(arcs)
    shards = shards_of(graph, workers)
    rows = [shard.first_account + row for shard in shards for row in range(len(shard.offsets) - 1)]
    assert rows == list(range(graph.accounts))
    followers = np.concatenate([shard.followers for shard in shards])
    np.testing.assert_array_equal(followers, graph.followers.accounts)


def test_shards_are_dealt_by_room():
    dealt = deal([10] * 12, {}, {"small": 100, "large": 300, "full": 0})
    assert [dealt.count(worker) for worker in ("small", "large", "full")] == [3, 9, 0]


def test_only_the_shards_that_must_move_do():
    sizes, room = [10] * 12, dict.fromkeys("abc", 100)
    before = dict(enumerate(deal(sizes, {}, room)))
    assert deal(sizes, before, room) == list(before.values())

    joined = deal(sizes, before, room | {"d": 100})
    assert [new for old, new in zip(before.values(), joined, strict=True) if old != new] == [
        "d"
    ] * 3

    survivors = {number: worker for number, worker in before.items() if worker != "c"}
    after_loss = deal(sizes, survivors, {"a": 100, "b": 100})
    assert all(after_loss[number] == worker for number, worker in survivors.items())
    assert after_loss.count("a") == 6


@pytest.mark.parametrize("gigabytes", [8, 64, 200, 1000])
def test_capacity_stays_within_the_limit(gigabytes):
    accounts, live_arcs, limit = 505_000_000, 230e6, gigabytes * 10**9
    capacity = DEVICE.capacity(Resources(16, limit), accounts, live_arcs)
    working = capacity.slots * slot_bytes(accounts, live_arcs, capacity.samples)
    assert working + capacity.shard_bytes <= limit
    assert (capacity.slots > 0) == (capacity.cascades > 0) == (gigabytes >= 200)


def test_received_arrays_become_aligned_and_read_only():
    offsets = np.frombuffer(bytearray(25), np.int64, offset=1)
    [shard] = read_only([Shard(4, offsets, np.arange(6, dtype=np.int32)[::2])])
    assert shard.first_account == 4
    assert shard.followers.tolist() == [0, 2, 4]
    for array in shard[1:]:
        assert array.flags.aligned and array.flags.c_contiguous and not array.flags.writeable
