"""Arrays that are packed, sent and received keep their values."""

import pickle

import numpy as np
import pytest

from reachcurve.diffusion.live_arcs import Shard
from reachcurve.runtime.transfer import compacted, nbytes, packed, read_only, unpacked
from tests.support.graphs import graph_of


@pytest.mark.parametrize("filled", [0, 3, 1000])
@pytest.mark.parametrize("value", [127, 128, -128, -129, 2**31, -(2**62)])
def test_packed_arrays_add_up_exactly(value, filled):
    values = np.zeros(1000, np.int64)
    values[:filled] = value
    assert (
        unpacked([packed(values), packed(values // 2)]).tolist() == (values + values // 2).tolist()
    )
    assert nbytes(packed(values)) <= min(12 * filled, 1000 if value == 127 else 8000)


def test_received_arrays_become_aligned_and_read_only():
    offsets = np.frombuffer(bytearray(25), np.int64, offset=1)
    [shard] = read_only([Shard(4, offsets, np.arange(6, dtype=np.int32)[::2])])
    assert shard.first_account == 4
    assert shard.followers.tolist() == [0, 2, 4]
    for array in shard[1:]:
        assert array.flags.aligned and array.flags.c_contiguous and not array.flags.writeable


def test_only_arrays_of_equal_numbers_are_pickled_as_one():
    equal = np.full((3, 10_000), 0.25, np.float32), np.ones(10_000, np.bool_), np.empty(0, int)
    others = np.array([np.nan, np.nan]), np.arange(100) // 99
    sent = pickle.dumps(compacted([equal, others]))
    assert len(sent) < 2000
    for found, expected in zip(sum(pickle.loads(sent), ()), equal + others, strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)


def test_a_graphs_size_counts_both_directions():
    graph = graph_of([(u, (u + step) % 100) for u in range(100) for step in range(1, 21)])
    assert 8 * graph.arcs < nbytes(graph) == nbytes(read_only(graph)) < 8 * graph.arcs + 40 * 100
