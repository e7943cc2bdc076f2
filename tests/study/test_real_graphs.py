"""Default settings on real graphs, against values from an independent simulator."""

from math import hypot

import pytest

import reachcurve

# Degree at K = 200, as (mean, half-width): retweets, readers, and both again with `ratio`.
DEGREE = {
    0.0001: [(215.9, 0.1), (36_681, 1), (139.9, 0.2), (17_607, 33)],
    0.001: [(365.7, 0.4), (37_248, 3), (190.7, 0.3), (18_107, 34)],
    0.01: [(3_042, 2), (43_618, 10), (1_515, 3), (26_589, 47)],
    0.1: [(39_350, 11), (63_964, 12), (38_764, 12), (63_371, 13)],
    "weighted": [(18_392, 11), (54_216, 13), (7_665, 28), (36_753, 81)],
}
COLUMNS = [("retweets", 1), ("readers", 1), ("retweets", "ratio"), ("readers", "ratio")]


@pytest.fixture(scope="module")
def twitter(shared_data):
    graph = reachcurve.load(shared_data / "graphs" / "ego-twitter.txt.gz", direction="follows")
    assert (graph.accounts, graph.arcs) == (81_306, 1_768_135)
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("p", DEGREE)
def test_degree_matches_the_reference_table(twitter, p):
    for (metric, follow_back), (mean, half_width) in zip(COLUMNS, DEGREE[p], strict=True):
        options = {"metric": metric, "follow_back": follow_back, "strategies": ["degree"]}
        [curve] = reachcurve.run(twitter, p=p, budget=200, **options).panels[0].curves
        # 20 cells are compared, so each gets three standard errors, not two.
        assert abs(curve.mean[-1] - mean) <= 1.53 * hypot(
            half_width, curve.high[-1] - curve.mean[-1]
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "bar", "samples"),
    [(0.001, 364.3, 4000), (0.01, 3_254, 8000), (0.1, 40_330, 100), ("weighted", 19_690, 1000)],
)
def test_greedy_reaches_the_quality_bar_with_a_certificate(twitter, p, bar, samples):
    [panel] = reachcurve.run(
        twitter, p=p, budget=200, strategies=["greedy"], samples=samples
    ).panels
    assert panel.curves[0].mean[-1] >= bar
    assert panel.certificate.ratio >= (0.92 if p == 0.1 else 0.95)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "budget", "bar"),
    [("nethept-wc-directed.txt.gz", 50, 1_290), ("congress.edgelist.gz", 10, 17.8)],
)
def test_greedy_on_measured_probabilities(shared_data, file, budget, bar):
    graph = reachcurve.load(shared_data / "graphs" / file, direction="flows")
    result = reachcurve.run(graph, p="column", budget=budget, strategies=["greedy"], samples=40_000)
    assert result.panels[0].curves[0].mean[-1] >= bar
