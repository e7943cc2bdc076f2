import pytest

import reachcurve
from tests.support.graphs import graph_of

QUICK = {"budget": 2, "precision": 0.2}


@pytest.fixture(scope="module")
def ring():
    """Every account has ten followers, so the critical p is a tenth."""
    return graph_of([(v, (v + stride) % 200) for v in range(200) for stride in range(1, 11)])


def test_without_p_a_study_sweeps_around_the_critical_p_and_adds_robust(ring):
    result = reachcurve.run(ring, **QUICK)
    assert result.study.model.p == [0.01, 0.04, 0.1, 0.2]
    assert result.study.strategies == ["greedy", "degree", "random", "robust"]
    regimes = [panel.regime for panel in result.panels]
    assert regimes == ["subcritical", "subcritical", "near-critical", "supercritical"]
    assert "No p was given, so it is swept from 0.01 to 0.2" in result.summary()
    assert [axes.get_title("right") for axes in result.plot().axes] == regimes
    assert reachcurve.plan(ring, **QUICK).study == result.study


def test_robust_is_not_added_where_greedy_was_left_out(ring):
    assert reachcurve.run(ring, **QUICK, strategies=["degree"]).study.strategies == ["degree"]


def test_a_graph_where_nothing_goes_viral_is_swept_up_to_certainty():
    assert reachcurve.plan(graph_of([(0, 1)])).study.model.p == [0.05, 0.2, 0.5, 1]


def test_the_files_probabilities_come_first():
    result = reachcurve.run(graph_of([("a", "b", 0.5), ("b", "c", 1.0)]), budget=1)
    assert [panel.p for panel in result.panels] == ["column"]
    assert "the file's own probabilities" in result.summary()
    assert result.shares is None


def test_the_threshold_model_gets_weights_that_it_can_take(ring):
    assert reachcurve.plan(ring, model="threshold").study.model.p == "weighted"
