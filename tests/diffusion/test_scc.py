import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from reachcurve.diffusion.condensation import condense
from reachcurve.diffusion.live_arcs import LiveArcs
from reachcurve.runtime.arrays import frozen


def condensed_with_labels(accounts, sources, targets):
    order = np.lexsort((targets, sources))
    ends = (frozen(np.asarray(end, np.int32)[order]) for end in (sources, targets))
    live = LiveArcs(0, frozen(np.array([0, len(sources)])), *ends)
    batch = condense(live, frozen(np.ones(accounts, np.int64)))
    labels = np.full(accounts, -1)
    labels[np.diff(batch.membership.offsets) == 1] = batch.membership.groups
    return batch, labels


def check_against_scipy(accounts, sources, targets):
    batch, labels = condensed_with_labels(accounts, sources, targets)
    matrix = coo_array((np.ones(len(sources)), (sources, targets)), shape=(accounts, accounts))
    _, expected = connected_components(matrix, connection="strong")
    touched = np.zeros(accounts, bool)
    touched[sources] = touched[targets] = True
    assert ((labels >= 0) == touched).all()
    pairs = np.unique(labels[touched] * accounts + expected[touched])
    assert len(pairs) == len(np.unique(expected[touched])) == len(batch.weights)
    assert (batch.weights == np.bincount(labels[touched])).all()

    parents = np.repeat(np.arange(len(batch.weights)), np.diff(batch.child_offsets))
    across = labels[sources] != labels[targets]
    between = np.unique(labels[sources][across] * accounts + labels[targets][across])
    assert np.array_equal(np.sort(parents * accounts + batch.children), between)
    assert (batch.children < parents).all()


@pytest.mark.parametrize("density", [0.3, 1, 1.5, 4])
@pytest.mark.parametrize("accounts", [1, 5, 60, 3000])
def test_random_graphs_with_loops_and_repeats(accounts, density):
    for seed in range(5):
        ends = np.random.default_rng(seed).integers(accounts, size=(2, int(accounts * density) + 1))
        check_against_scipy(accounts, *ends)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["forwards", "backwards", "ring"])
def test_a_million_long_chain(shape):
    accounts = np.arange(1_000_000)
    sources, targets = {
        "forwards": (accounts[:-1], accounts[1:]),
        "backwards": (accounts[1:], accounts[:-1]),
        "ring": (accounts, np.roll(accounts, -1)),
    }[shape]
    check_against_scipy(len(accounts), sources, targets)


def test_a_sample_without_arcs():
    batch, labels = condensed_with_labels(4, np.empty(0, int), np.empty(0, int))
    assert len(batch.weights) == 0
    assert (labels == -1).all()
