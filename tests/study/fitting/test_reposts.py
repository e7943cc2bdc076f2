from random import Random

import polars as pl
import pytest
from scipy import optimize, stats

import reachcurve
from reachcurve.runtime.errors import CapacityError, InputError
from reachcurve.runtime.resources import Resources
from reachcurve.schema.fits import FitOptions
from reachcurve.schema.requests import Model
from reachcurve.study.fitting import log, reposts
from reachcurve.study.fitting.reposts import fit_reposts
from tests.study.fitting.logs import fit, frame_of, naive_fit
from tests.support.graphs import graph_of

ONE_THREAD = Resources(threads=1)


@pytest.fixture(scope="module")
def star():
    return graph_of([("hub", f"fan{n}") for n in range(100)])


@pytest.fixture
def no_backtest(monkeypatch):
    monkeypatch.setattr(reposts, "backtest", lambda *_: None)


def messy_log(network):
    """With repeats, ties, reposts that the graph does not explain, and accounts outside it."""
    random = Random(1)
    rows = network.log(400, 0.03, random, strangers=0.1)
    for post in range(300, 460):
        count = random.choice([1, 2, 3, 60])
        rows += [
            (int(620 * random.random() ** 2), post, 1000 * post + random.randrange(4))
            for _ in range(count)
        ]
    return rows + [(account, post, time + random.randrange(3)) for account, post, time in rows[::7]]


@pytest.mark.parametrize("corrected", [False, True])
def test_the_fit_maximizes_the_naive_likelihood(network, corrected):
    rows = messy_log(network)
    result = fit(network.graph, rows, correction=corrected)
    p, explained = naive_fit(network, rows, corrected)
    assert result.p.mean == pytest.approx(p, rel=1e-6)
    assert result.explained == explained
    assert result.log.repeated_rows == len(rows) - len({row[:2] for row in rows})
    assert result.log.outside_rows == sum(row[0] >= network.accounts for row in rows)


@pytest.mark.parametrize("p", [pytest.param(0.005, marks=pytest.mark.slow), 0.03])
@pytest.mark.parametrize(("complete", "strangers"), [(True, 0), (False, 0), (False, 0.3)])
def test_p_comes_back(network, no_backtest, p, complete, strangers):
    rows = network.log(int(200 / p), p, Random(2), complete, strangers)
    result = fit(network.graph, rows)
    assert result.p.mean == pytest.approx(p, rel=0.1)
    assert result.omits_unreposted == result.corrected == (not complete)
    assert complete or result.uncorrected_p > 1.15 * p


@pytest.mark.slow
@pytest.mark.parametrize("complete", [True, False])
def test_the_interval_covers_the_truth_at_the_nominal_rate(network, no_backtest, complete):
    logs = (network.log(1500, 0.015, Random(seed), complete) for seed in range(200))
    intervals = [fit(network.graph, rows).p for rows in logs]
    covered = sum(p.low <= 0.015 <= p.high for p in intervals)
    assert stats.binomtest(covered, 200, 0.95).pvalue > 0.005


def test_the_interval_is_that_of_resampled_posts(star, no_backtest):
    """These posts differ far more than the model allows, so the likelihood alone is too sure."""
    sizes = [0, 0, 1, 60] * 50
    rows = [("hub", post, 0) for post in range(200)]
    rows += [(f"fan{n}", post, 1) for post, size in enumerate(sizes) for n in range(size)]
    p = fit(star, rows).p
    assert p.mean == pytest.approx(sum(sizes) / 200 / 100)
    assert (p.high - p.low) / 2 == pytest.approx(1.96 * stats.sem(sizes) / 100, rel=0.1)


def test_one_post_gets_the_likelihood_ratio_interval(star):
    result = fit(star, [("hub", 0, 0), *((f"fan{n}", 0, 1) for n in range(10))], correction=False)

    def excess(p):
        fall = stats.binom.logpmf(10, 100, 0.1) - stats.binom.logpmf(10, 100, p)
        return 2 * fall - stats.chi2.ppf(0.95, 1)

    assert result.p.low == pytest.approx(optimize.brentq(excess, 0.001, 0.1), rel=1e-5)
    assert result.p.high == pytest.approx(optimize.brentq(excess, 0.1, 0.9), rel=1e-5)
    assert result.backtest is None


def test_p_may_be_0_or_1(star):
    never = fit(star, [("hub", post, post) for post in range(10)])
    assert (never.p.mean, never.p.low, never.corrected) == (0, 0, False)
    assert never.p.high == pytest.approx(1.92 / 1000, rel=0.01)
    always = fit(
        star,
        [(a, post, post + (a != "hub")) for post in range(4) for a in star.ids.labels(range(101))],
    )
    assert always.p.mean == always.p.high == 1
    assert always.backtest.predicted == always.backtest.observed == 100
    assert Model(p=always.suggested_p).p == [0.5, 1]


def test_a_stray_unreposted_post_does_not_hide_the_omission(network, no_backtest):
    rows = network.log(3000, 0.01, Random(3), keep_unreposted=False)
    result = fit(network.graph, [*rows, (5, -1, 0), (5, -1, 7)])
    assert result.log.unreposted_posts == 1
    assert result.corrected


def test_rows_outside_the_graph_leave_p_alone(network, no_backtest):
    rows = network.log(2000, 0.01, Random(5), keep_unreposted=False)
    strangers = [(network.accounts, post, time + 5) for _, post, time in rows[::3]]
    assert fit(network.graph, rows + strangers).p == fit(network.graph, rows).p


@pytest.mark.slow
def test_the_backtest_predicts_a_log_that_follows_the_model(network):
    for complete in (True, False):
        rows = network.log(12_000, 0.02, Random(4), complete, strangers=0.3)
        test = fit(network.graph, rows).backtest
        assert test.drift == pytest.approx(1, abs=0.1)
        assert test.predicted == pytest.approx(test.observed, rel=0.12)
        assert sum(row.posts for row in test.rows) == test.later.posts
        assert all(row.observed == row.observed_explained for row in test.rows)


def test_the_backtest_sees_drift_and_does_not_look_ahead(star):
    rows = [("hub", post, post) for post in range(40)]
    rows += [(f"fan{n}", post, 99) for post in range(40) for n in range(5 if post < 20 else 30)]
    result = fit(star, rows, correction=False)
    test, [row] = result.backtest, result.backtest.rows
    assert (test.split_at, test.drift) == ("20", pytest.approx(6))
    assert (row.fewest_followers, row.posts, row.observed) == (100, 20, 30)
    assert row.predicted == pytest.approx(5, rel=0.01)
    assert result.suggested_p == [0.05, pytest.approx(0.175, abs=0.0051), 0.35]


def test_ties_are_not_trials(star):
    result = fit(star, [("fan0", 0, 5), ("hub", 0, 5), ("fan1", 0, 6)], correction=False)
    assert result.p.mean == pytest.approx(1 / 99)
    assert (result.explained, result.log.tied_reposts) == (0.5, 1)
    assert "same time" in result.warnings[0]


@pytest.mark.slow
def test_one_answer_whatever_the_threads_order_types_and_memory(network, monkeypatch):
    rows = messy_log(network)
    expected = fit(network.graph, rows)
    Random(0).shuffle(rows)
    monkeypatch.setattr(log, "ROWS_AT_ONCE", 500)
    monkeypatch.setattr(reposts.Spill, "_fits", lambda *_: False)
    kinds = (pl.String, pl.Float64, pl.UInt32)
    batches = [b.cast(kinds[n % 3]) for n, b in enumerate(frame_of(rows).iter_slices(333))]
    result = fit_reposts(network.graph, batches, FitOptions(), resources=Resources(threads=3))
    assert result == expected
    assert fit(network.graph, rows, seed=1).p.low != expected.p.low


def test_ids_are_spelled_as_in_an_import():
    graph = graph_of([("zoë", "007"), ("zoë", "7")])
    result = fit(graph, [("zoe\u0308", "a", 0), (" 007", "a", 1), ("07", "a", 2)], correction=False)
    assert (result.p.mean, result.log.outside_rows) == (pytest.approx(0.5), 1)


def test_progress_rises_and_can_cancel(network):
    batches, seen = [frame_of(messy_log(network))], []

    def run(progress):
        fit_reposts(network.graph, batches, FitOptions(), resources=Resources(2), progress=progress)

    run(lambda phase, done: seen.append((phase, done)))
    shares = [round(done, 9) for _, done in seen]
    assert shares == sorted(shares) and shares[-1] == 1
    for last in ("reading", "counting", "resampling", "simulating"):

        def cancel(phase, done, last=last):
            if phase == last:
                raise InterruptedError

        with pytest.raises(InterruptedError):
            run(cancel)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"account": [], "post": [], "time": []}, "no rows"),
        ({"account": ["hub"], "time": [1]}, "no column 'post'"),
        ({"account": ["hub", None], "post": [1, 1], "time": [1, 2]}, "Row 2 .* no account"),
        ({"account": ["hub"], "post": [" "], "time": [1]}, "Row 1 .* no post"),
        ({"account": ["hub"], "post": [1.3e18], "time": [1]}, "floating-point"),
        ({"account": ["hub"], "post": [[1]], "time": [1]}, "of type List"),
        ({"account": ["nobody"], "post": [1], "time": [1]}, "names an account of the graph"),
        ({"account": ["fan0"], "post": [1], "time": [1]}, "says nothing about p"),
    ],
)
def test_a_faulty_log_is_refused(star, columns, message):
    with pytest.raises(InputError, match=message) as refusal:
        fit_reposts(star, [pl.DataFrame(columns)], FitOptions(), resources=ONE_THREAD)
    assert refusal.value.field == "reposts"


def test_too_little_memory_is_refused(star):
    with pytest.raises(CapacityError, match="Raise it"):
        fit(star, [("hub", 0, 0)], Resources(memory_limit=1000))


@pytest.mark.parametrize(
    ("name", "p", "explained"),
    [("twitter-small", 0.02694, 0.126), ("android", 0.00887, 0.520), ("ciao", 0.00388, 0.245)],
)
@pytest.mark.slow
def test_public_logs_give_the_reference_figures(shared_data, name, p, explained):
    folder = shared_data / "reposts" / name
    graph = reachcurve.load(folder / "follows.csv.gz", direction="follows")
    batches = [pl.read_csv(folder / "reposts.csv.gz", infer_schema=False)]
    result = fit_reposts(graph, batches, FitOptions(correction=False), resources=ONE_THREAD)
    assert (round(result.p.mean, 5), round(result.explained, 3)) == (p, explained)
    assert result.omits_unreposted and not result.corrected
