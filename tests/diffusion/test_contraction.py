"""Contracting a first seed's reach, against a plain search of the same live arcs."""

import numpy as np
import pytest

from reachcurve.diffusion.contraction import contract, prune_and_contract
from reachcurve.diffusion.live_arcs import prune, whole
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import frozen
from tests.support.graphs import graph_of
from tests.support.reference import instance_of

ACCOUNTS, SAMPLES = 7000, range(3, 7)


@pytest.fixture(scope="module")
def graph():
    """Account 9 has more followers than a run has arcs, and many accounts have none."""
    ends = np.random.default_rng(0).integers((ACCOUNTS // 2, ACCOUNTS), size=(20_000, 2))
    arcs = [(2 * u, v) for u, v in ends.tolist() if 2 * u != v]
    return graph_of([*arcs, *((9, v) for v in range(10, 5000))], accounts=range(ACCOUNTS))


def arcs_of(live, row):
    span = slice(*live.starts[row : row + 2])
    return [*zip(live.sources[span].tolist(), live.targets[span].tolist(), strict=True)]


def reach_of(seed, arcs):
    reached = {seed}
    while more := {v for u, v in arcs if u in reached} - reached:
        reached |= more
    return reached


@pytest.mark.parametrize("seed", [9, 11])
@pytest.mark.parametrize(
    "model",
    [
        {"p": 0.02},
        {"p": 0.5},
        {"p": 1},
        {"p": "trivalency"},
        {"p": "weighted", "model": "threshold"},
        {"p": 0.6, "model": "decreasing", "decay": 0.5},
    ],
    ids=str,
)
def test_what_is_left_touches_nobody_that_the_seed_reaches(graph, model, seed):
    instance, weights = instance_of(graph, **model), frozen(np.arange(ACCOUNTS) % 5)
    how = whole(graph), instance.arc_model, instance.stream(Purpose.SELECTION), SAMPLES
    live = prune(*how)
    drawn = [arcs_of(live, row) for row in range(len(SAMPLES))]
    reaches = [reach_of(seed, arcs) for arcs in drawn]
    contracted = [v for reached in reaches for v in reached - {seed}]
    # With no live arcs expected, the buffers must grow.
    for left, contraction in (
        prune_and_contract(*how, 0, seed, weights),
        contract(live, seed, weights),
    ):
        assert left.first_sample == SAMPLES.start
        for row, (arcs, reached) in enumerate(zip(drawn, reaches, strict=True)):
            assert arcs_of(left, row) == [(seed, seed), *filter(reached.isdisjoint, arcs)]
            assert contraction.weights[row] == weights[[*reached]].sum() - weights[seed]
        assert contraction.counts.tolist() == np.bincount(contracted, minlength=ACCOUNTS).tolist()
