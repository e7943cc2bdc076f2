"""Arcs that the file gave several times."""

import numpy as np
import pytest

import reachcurve
from tests.support.graphs import graph_of
from tests.support.reference import curve_named

COUNTS = {("a", "x"): 5, ("x", "y"): 2, ("b", "u"): 1, ("b", "v"): 1, ("b", "w"): 1, ("y", "a"): 3}


@pytest.fixture(scope="module")
def graph():
    return graph_of([arc for arc, count in COUNTS.items() for _ in range(count)])


@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize("kind", ["cascade", "threshold"])
def test_c_repeats_give_c_chances(graph, kind, method):
    study = {"budget": 1, "method": method, "candidates": ["a", "b"], "samples": 20_000}
    counted = reachcurve.run(graph, model={"type": kind, "p": 0.2, "counts": True}, **study)
    greedy, exact = curve_named(counted, "greedy"), 1 + (1 - 0.8**5) * (1 + 1 - 0.8**2)
    assert (greedy.accounts, greedy.mean[0]) == (["a"], pytest.approx(exact, rel=0.015))
    assert exact <= counted.panels[0].certificate.optimum_at_most < 1.03 * exact
    assert curve_named(reachcurve.run(graph, model=kind, p=0.2, **study), "greedy").accounts == [
        "b"
    ]


def test_the_critical_p_counts_them_too(graph):
    plan = reachcurve.plan(graph, model={"counts": True})
    assert plan.critical_p == pytest.approx(1 / np.cbrt(5 * 2 * 3), rel=0.02)
    assert plan.study.model.p[2] == pytest.approx(plan.critical_p, rel=0.02)


@pytest.mark.parametrize(
    "model",
    [{"p": "weighted"}, {"p": 0.1, "type": "decreasing", "decay": 0.5}, {"type": "threshold"}],
    ids=str,
)
def test_models_that_cannot_use_them_are_refused(graph, model):
    with pytest.raises(reachcurve.InputError, match="counts need"):
        reachcurve.run(graph, model=model | {"counts": True})


def test_a_graph_without_them_is_refused():
    with pytest.raises(reachcurve.InputError, match="has none"):
        reachcurve.run(graph_of([("a", "b")]), model={"p": 0.1, "counts": True})
