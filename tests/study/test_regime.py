import numpy as np
import pytest
from scipy import sparse

import reachcurve
from reachcurve.study import eigenvalue, regime


def random_graph(seed):
    """With a dense part of any size, so that the degrees alone often mislead."""
    rng = np.random.default_rng(seed)
    follows, dense = rng.random((60, 60)) < rng.uniform(0.01, 0.1), rng.integers(3, 25)
    follows[:dense, :dense] |= rng.random((dense, dense)) < 0.7
    np.fill_diagonal(follows, False)
    follows = np.triu(follows) if seed % 4 == 0 else follows
    exact = np.abs(np.linalg.eigvals(follows.astype(float))).max()
    return reachcurve.load(sparse.csr_array(follows.astype(int)), "flows"), exact


@pytest.mark.parametrize("core", [8, 512])
def test_the_bounds_hold_the_largest_eigenvalue(core, monkeypatch):
    monkeypatch.setattr(eigenvalue, "_CORE_ACCOUNTS", core)
    for graph, exact in map(random_graph, range(8)):
        least = eigenvalue.at_least(graph)
        assert least - 1e-9 <= exact <= eigenvalue.at_most(graph)
        assert least >= 1 or exact < 3


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_random_walks_estimate_the_largest_eigenvalue(seed, monkeypatch):
    monkeypatch.setattr(eigenvalue, "_WALKERS", 2000)
    graph, exact = random_graph(seed)
    for count, counts in ((1, graph.follower_counts[:0]), (3, np.full(graph.arcs, 3, np.uint32))):
        estimate = eigenvalue.by_random_walks(graph.followers, counts)
        assert estimate == pytest.approx(count * exact, rel=0.01)


def test_the_bounds_spare_the_eigenvalue_and_change_no_regime(monkeypatch):
    graph, _ = random_graph(1)

    def regimes(*p):
        result = reachcurve.run(graph, p=p, budget=1, samples=2, strategies=["degree"])
        return [panel.regime for panel in result.panels]

    with monkeypatch.context() as patch:
        patch.delattr(regime, "critical_p")
        assert regimes(0.001, 0.9) == ["subcritical", "supercritical"]
    sweep = np.geomspace(0.02, 0.6, 16).tolist()
    quickly = regimes(*sweep)
    monkeypatch.setattr(regime, "_degrees_decide", lambda *_: False)
    assert quickly == regimes(*sweep) and len(set(quickly)) == 3
