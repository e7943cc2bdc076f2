import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import csr_array

import reachcurve
from tests.support.graphs import graph_of
from tests.support.reference import random_graph


@pytest.fixture(scope="module")
def regular():
    """Every account has four followers and four followings, with few short cycles."""
    random, accounts = np.random.default_rng(0), np.arange(4000)
    orders = [random.permutation(4000) for _ in range(4)]
    return graph_of([pair for order in orders for pair in zip(accounts, order, strict=True)])


def test_thresholds_match_their_definitions():
    graph = random_graph(150, 900)
    matrix = csr_array(
        (np.ones(graph.arcs), graph.followers.accounts, graph.followers.offsets), shape=(150, 150)
    ).toarray()
    followers, followings = matrix.sum(axis=1), matrix.sum(axis=0)
    plan = reachcurve.plan(graph, p=0.1)
    assert plan.thresholds.degree == pytest.approx(followers.sum() / (followers**2).sum())
    assert plan.thresholds.directed == pytest.approx(followers.sum() / (followers @ followings))
    assert plan.critical_p == pytest.approx(1 / np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-3)


def test_regimes_and_extinction_on_a_regular_graph(regular):
    low, middle, high = reachcurve.plan(regular, p=[0.1, 0.25, 0.5]).panels
    assert [low.regime, middle.regime, high.regime] == [
        "subcritical",
        "near-critical",
        "supercritical",
    ]
    assert low.extinction_probability == 1
    fixed_point = brentq(lambda q: (0.5 + 0.5 * q) ** 4 - q, 0, 0.9)
    assert high.extinction_probability == pytest.approx(fixed_point, abs=0.002)


@pytest.mark.parametrize("p", [0.15, 0.4])
def test_the_predicted_samples_are_those_that_a_tree_like_graph_needs(regular, p):
    study = {"p": p, "budget": 2, "strategies": ["degree"], "precision": 0.01}
    predicted = reachcurve.plan(regular, **study).panels[0].samples.scoring
    assert predicted > 2000  # above any floor, so the variance decides
    assert reachcurve.run(regular, **study).panels[0].samples.scoring == pytest.approx(
        predicted, rel=0.35
    )


@pytest.mark.parametrize("arcs", [[(0, 0)], [(0, 1), (1, 2)]])
def test_a_graph_without_cycles_has_no_eigenvalue_threshold(arcs):
    plan = reachcurve.plan(graph_of(arcs), p=[0, 1], follow_back=0.5, recruitment="dynamic")
    assert plan.thresholds.spectral is None
    assert plan.fits
    assert "null" not in plan.panels[1].model_dump_json()


@pytest.mark.parametrize(("cycle", "threshold"), [([], None), ([(500, 501), (501, 500)], 1)])
def test_arcs_on_no_cycle_do_not_lower_the_spectral_threshold(cycle, threshold):
    acyclic = [(u, v) for u in range(400) for v in range(u + 1, min(u + 30, 400))]
    spectral = reachcurve.plan(graph_of([*acyclic, *cycle]), p=0.1).thresholds.spectral
    assert (spectral and round(spectral, 2)) == threshold
