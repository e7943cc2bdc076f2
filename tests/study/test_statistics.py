import numpy as np
import pytest
from scipy import stats

import reachcurve
from reachcurve.diffusion.reach_sums import sums_of
from reachcurve.study.statistics import CurveStatistics, estimate, t_quantile
from tests.support.graphs import graph_of
from tests.support.reference import curve_named
from tests.support.seed_lists import lists_of


def statistics_of(*parts):
    """Each part is some reach by (sample, order, step), and the size of its realizations."""
    _, orders, steps = parts[0][0].shape
    lists, _ = lists_of(stars(), 1, ["given"], steps - 1, followers=[0], orders=orders)
    curve = CurveStatistics(steps - 1, orders)
    for reach, size in parts:
        curve.add(sums_of(lists, reach, size, np.zeros((1, steps - 1), np.int64)), (0, 0), size)
    return curve


def test_students_quantile_is_scipys():
    degrees = [*range(1, 100), 1000, 10**6]
    assert [*map(t_quantile, degrees)] == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-7)


def test_a_last_realization_that_is_cut_short_counts_by_its_samples():
    reach = np.random.default_rng(0).integers(50, size=(14, 1, 2)).cumsum(axis=2)
    curve, mean = statistics_of((reach[:12], 4), (reach[12:], 2)), reach.mean(axis=(0, 1))
    residuals = np.add.reduceat(reach[:, 0] - mean, [0, 4, 8, 12])
    error = np.sqrt((residuals**2).sum(axis=0) * 4 / 3) / 14
    assert curve.means() == pytest.approx(mean)
    assert curve.t_half_widths() == pytest.approx(stats.t.ppf(0.975, 3) * error)


@pytest.mark.parametrize("width", [1, 4])
def test_the_spread_is_that_of_a_t_interval_over_realizations(width):
    reach = np.random.default_rng(0).integers(50, size=(48, 2, 3)).cumsum(axis=2) + 10**12
    curve = statistics_of((reach[:20], width), (reach[20:], width))
    realizations = (reach - 10**12).reshape(-1, width, 2, 3).mean(axis=(1, 2))
    low, high = stats.t.interval(
        0.95, len(realizations) - 1, realizations.mean(axis=0), stats.sem(realizations)
    )
    assert curve.means() - 10**12 == pytest.approx(realizations.mean(axis=0), abs=1e-3)
    assert curve.t_half_widths() == pytest.approx((high - low) / 2, rel=1e-4)


@pytest.mark.parametrize("successes", [0, 1, 5, 500, 999, 1000])
def test_on_a_proportion_the_interval_is_wilsons(successes):
    curve = statistics_of((np.array([[[0, sample < successes]] for sample in range(1000)]), 1))
    mean = curve.means()
    interval = estimate(curve, below=mean, above=1 - mean)
    wilson = stats.binomtest(successes, 1000).proportion_ci(method="wilson")
    low, high = interval.low[1], interval.high[1]
    assert low <= wilson.low + 1e-5
    assert high >= wilson.high - 1e-5
    # Towards the middle it is Wilson's. Towards the nearer end it is a little wider.
    found, expected = (high, wilson.high) if successes <= 500 else (low, wilson.low)
    assert found == pytest.approx(expected, abs=0.04 * (wilson.high - wilson.low))


def stars():
    """Account 0 has 30 followers and account 100 has 20; they share ten."""
    return graph_of([(0, v) for v in range(1, 31)] + [(100, v) for v in range(21, 41)])


@pytest.mark.slow
def test_intervals_and_paired_gaps_cover_the_truth_95_times_in_100():
    graph, p, r, runs = stars(), 0.3, 0.8, 300
    alone, best = r * (1 + 20 * p), r * (1 + 30 * p)
    covered = np.zeros(2)
    for seed in range(runs):
        result = reachcurve.run(
            graph,
            p=p,
            follow_back=r,
            budget=1,
            strategies=["greedy"],
            lists={"second": [100]},
            samples=150,
            precision=0.5,
            seed=seed,
            threads=1,
            backend="cpu",
        )
        second = curve_named(result, "second")
        gap = second.gap_to_greedy
        covered += [
            second.low[0] <= alone <= second.high[0],
            gap.low <= 1 - alone / best <= gap.high,
        ]
    assert (covered / runs).tolist() == pytest.approx([0.95, 0.95], abs=0.04)


@pytest.mark.slow
def test_dynamic_intervals_cover_the_truth_though_samples_share_realizations():
    # Greedy takes the first of 12 separate stars that follows back.
    sizes = np.arange(48, 0, -4)
    graph = graph_of([(hub, f"{hub}-{v}") for hub, size in enumerate(sizes) for v in range(size)])
    truth = float((0.3 * 0.7 ** np.arange(12) * (1 + sizes)).sum())
    covered, runs = 0, 150
    for seed in range(runs):
        result = reachcurve.run(
            graph,
            p=1,
            follow_back=0.3,
            budget=1,
            strategies=["greedy"],
            candidates=list(range(12)),
            recruitment="dynamic",
            samples=16 * 30,
            precision=0.5,
            seed=seed,
            threads=1,
            backend="cpu",
        )
        [curve] = result.panels[0].curves
        covered += curve.low[0] <= truth <= curve.high[0]
    assert 0.87 <= covered / runs < 1


def test_sampling_goes_on_until_the_precision_is_reached():
    [panel] = reachcurve.run(stars(), p=0.3, budget=2, precision=0.002).panels
    best = max(curve.mean[-1] for curve in panel.curves)
    widest = max(curve.high[-1] - curve.mean[-1] for curve in panel.curves)
    assert panel.precision_reached
    assert 0.001 < widest / best <= 0.002


def test_the_result_says_when_a_cap_stopped_it():
    options = {"p": 0.3, "budget": 1, "follow_back": 0.01, "strategies": ["degree"]}
    [panel] = reachcurve.run(stars(), **options, precision=0.001).panels
    assert not panel.precision_reached
    assert "cap of 1,000,000 samples" in panel.warnings[0]


def test_an_interval_allows_for_a_failure_that_no_sample_showed():
    options = {"p": 1, "budget": 1, "follow_back": 0.97, "strategies": ["degree"], "samples": 32}
    curves = [
        reachcurve.run(stars(), **options, seed=seed).panels[0].curves[0] for seed in range(12)
    ]
    lucky = [curve for curve in curves if curve.mean == [31]]
    assert lucky
    assert all(curve.low[0] < 0.97 * 31 for curve in lucky)


def coverage_by_k(graph, truth, runs, **study):
    curves = [
        reachcurve.run(graph, **study, seed=seed, threads=1).panels[0].curves[0]
        for seed in range(runs)
    ]
    low, high = (np.array([getattr(curve, side) for curve in curves]) for side in ("low", "high"))
    return ((low <= truth) & (truth <= high)).mean(axis=0)


@pytest.mark.slow
def test_randoms_interval_covers_the_truth_where_it_rarely_starts_the_giant_or_misses_it():
    # A random pick is in the ring, and reaches all of it, or is alone.
    ring, accounts, budget = 200, 1000, 60
    graph = graph_of([(v, (v + 1) % ring) for v in range(ring)], accounts=range(accounts))
    k = np.arange(1, budget + 1)
    truth = ring * stats.hypergeom.sf(0, accounts, ring, k) + k * (1 - ring / accounts)
    study = {"p": 1, "budget": budget, "strategies": ["random"], "samples": 32}
    assert coverage_by_k(graph, truth, 150, **study).min() >= 0.9


@pytest.mark.slow
def test_randoms_interval_covers_the_truth_where_one_account_in_thousands_matters():
    hub, accounts = 1000, 4000
    graph = graph_of([(0, v) for v in range(1, hub + 1)], accounts=range(accounts))
    k = np.arange(1, 41)
    truth = k + k / accounts * hub * (1 - (k - 1) / (accounts - 1))
    study = {"p": 1, "budget": 40, "strategies": ["random"], "samples": 64}
    assert coverage_by_k(graph, truth, 150, **study).min() >= 0.9


def test_a_reach_that_no_sample_showed_is_not_called_zero():
    options = {"p": 1, "budget": 1, "follow_back": 1e-6, "strategies": ["degree"], "samples": 1000}
    [panel] = reachcurve.run(stars(), **options).panels
    assert panel.curves[0].mean == [0]
    assert 31e-6 <= panel.curves[0].high[0] < 1e-3
    assert not panel.precision_reached


def test_a_gap_has_no_width_only_between_lists_of_the_same_accounts():
    lists = {"same": [0], "other": [100]}
    result = reachcurve.run(
        stars(), p=1e-4, budget=1, samples=5, strategies=["greedy"], lists=lists
    )
    same, other = (curve_named(result, name).gap_to_greedy for name in lists)
    assert (same.low, same.high) == (0, 0)
    assert other.low < other.mean == 0 < other.high
