from random import Random
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.fits import FitOptions
from reachcurve.study.fitting.prediction import Simulator, chance_of_any
from reachcurve.study.fitting.typical import fit_typical
from tests.support.graphs import graph_of


@pytest.fixture(scope="module")
def stars():
    """Accounts 0 to 3 have 1,000 followers each, who have none."""
    return graph_of([(n // 1000, 4 + n) for n in range(4000)])


def fit(graph, counts, threads=1):
    values = np.full(graph.accounts, np.nan)
    values[list(counts)] = list(counts.values())
    return fit_typical(graph, values, FitOptions(), resources=Resources(threads))


@pytest.mark.parametrize("p", [1e-6, 0.3, 1.0])
def test_predictions_are_the_exact_means_of_a_diamond(p):
    graph = graph_of([(0, 1), (0, 2), (1, 3), (2, 3), (3, 0)])
    means = Simulator(graph, 0, 1).mean_given_any(p, np.array([0]), silent, all_authors=True)
    exact = 2 * p + 1 - (1 - p * p) ** 2
    assert means * chance_of_any(p, np.array([2])) == pytest.approx([exact], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("p", [0.01, 0.06])
def test_p_comes_back(network, p):
    random = Random(0)
    counts = {
        account: fmean(len(network.cascade([account], p, random)) - 1 for _ in range(300))
        for account in range(0, 60, 3)
    }
    result = fit(network.graph, counts)
    assert result.p.mean == pytest.approx(p, rel=0.1)
    assert result.p.low < p < result.p.high
    assert fit(network.graph, counts, threads=3) == result


def test_one_account_gets_a_poisson_interval(stars):
    result = fit(stars, {0: 10})
    low, high = stats.chi2.ppf([0.025, 0.975], [20, 22]) / 2000
    assert dict(result.p) == pytest.approx({"mean": 0.01, "low": low, "high": high}, rel=0.01)


def test_no_retweets_give_an_upper_bound(stars):
    p = fit(stars, {0: 0}).p
    assert (p.mean, p.low, p.high) == (0, 0, pytest.approx(-np.log(0.025) / 1000, rel=0.01))


@pytest.mark.slow
def test_one_celebrity_does_not_decide(stars):
    result = fit(stars, {0: 10, 1: 10, 2: 10, 3: 1e6, 9: 5})
    assert result.p.mean < 0.013
    assert [row.agrees for row in result.rows] == [True, True, True, False]
    assert "1 of the 5 accounts" in result.warnings[0]


@pytest.mark.slow
def test_no_p_may_agree(stars):
    apart, unreachable = fit(stars, {0: 1, 1: 20, 2: 300}), fit(stars, {0: 1200})
    assert (apart.p, apart.suggested_p, apart.beyond_reach) == (None, [], False)
    assert (unreachable.p, unreachable.closest_p, unreachable.beyond_reach) == (None, 1, True)
    assert fit(stars, {0: 1000}).p.mean == pytest.approx(1)


@pytest.mark.parametrize(
    ("counts", "message"),
    [({0: -1}, "'0' has -1"), ({0: np.inf}, "has inf"), ({9: 5}, "no account"), ({}, "no account")],
)
def test_faulty_counts_are_refused(stars, counts, message):
    with pytest.raises(InputError, match=message) as refusal:
        fit(stars, counts)
    assert refusal.value.field == "typical"
