import random
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

import reachcurve
from reachcurve import CapacityError, InputError
from reachcurve.diffusion import footprint
from reachcurve.io.ring import ring
from reachcurve.runtime.spill import Spill
from tests.support.graphs import graph_of
from tests.support.reference import answer_of, curve_named, random_arcs, random_graph

STUDIES = [
    {"p": [0.05, 0.3], "method": "pruned"},
    {"p": "trivalency", "method": "reverse", "follow_back": "ratio"},
    {"p": "column", "model": "threshold", "metric": "readers", "method": "pruned"},
    {"p": 0.3, "model": "decreasing", "decay": 0.5, "recruitment": "dynamic", "follow_back": 0.5},
]
QUICK = {"budget": 6, "precision": 0.1}


@pytest.fixture(scope="module")
def graph():
    return random_graph(300, 2000)


@pytest.fixture(scope="module")
def trees():
    """With p = 1, a reaches 5 accounts, b 4 (two of them a's), and c 3."""
    arcs = ["a a1", "a a2", "a s1", "s1 s2", "b s1", "b b1", "c c1", "c1 c2"]
    return graph_of([arc.split() for arc in arcs])


@pytest.mark.parametrize("study", STUDIES, ids=str)
def test_one_seed_gives_one_answer_at_any_thread_count_and_row_order(graph, study):
    rows = random_arcs(300, 2000)
    random.Random(0).shuffle(rows)
    shuffled = graph_of(rows, accounts=range(299, -1, -1))
    expected = answer_of(reachcurve.run(graph, **study, **QUICK, threads=1))
    assert answer_of(reachcurve.run(shuffled, **study, **QUICK, threads=5)) == expected
    assert answer_of(reachcurve.run(graph, **study, **QUICK, seed=1)) != expected


@pytest.mark.parametrize("study", STUDIES, ids=str)
def test_spilling_to_disk_changes_nothing(graph, study, monkeypatch):
    expected, spills, to_disk = (
        answer_of(reachcurve.run(graph, **study, **QUICK)),
        [],
        Spill._on_disk,
    )
    monkeypatch.setattr(Spill, "_on_disk", lambda *call: spills.append(1) or to_disk(*call))
    limit = footprint.least_limit(graph, graph.arcs)
    assert answer_of(reachcurve.run(graph, **study, **QUICK, memory_limit=limit)) == expected
    assert spills


def test_a_study_that_cannot_fit_is_refused_with_a_limit_that_works(graph):
    with pytest.raises(CapacityError, match="Raise the memory limit to") as refusal:
        reachcurve.run(graph, p=0.5, memory_limit="10KB")
    limit = str(refusal.value).split("limit to ")[1].split(",")[0].rstrip(".")
    assert reachcurve.run(graph, p=0.5, memory_limit=limit, **QUICK).panels
    plan = reachcurve.plan(graph, p=0.5, memory_limit="10KB")
    assert (plan.fits, plan.remedy) == (False, str(refusal.value))


@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_greedy_avoids_the_overlap_that_degree_takes(trees, method):
    result = reachcurve.run(trees, p=1, budget=3, method=method)
    greedy, degree = curve_named(result, "greedy"), curve_named(result, "degree")
    assert (greedy.accounts, greedy.mean) == (["a", "c", "b"], [5, 8, 10])
    assert (degree.accounts, degree.mean) == (["a", "b", "c"], [5, 7, 10])
    assert greedy.low == greedy.high == greedy.mean
    assert curve_named(result, "random").accounts is None


@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize("p", [0, 1])
def test_ties_go_to_the_numerically_smaller_id(p, method):
    ring = graph_of([(10, 9), (9, 100), (100, 10), (100, 9)])
    result = reachcurve.run(ring, p=p, budget=3, method=method)
    assert curve_named(result, "greedy").accounts == ["9", "10", "100"]
    assert curve_named(result, "degree").accounts == ["100", "9", "10"]


@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize(
    ("options", "accounts", "mean"),
    [
        ({"followers": ["a"]}, ["c", "b"], [8, 10]),
        ({"exclude": ["a", "c"]}, ["b", "c1"], [4, 6]),
        ({"candidates": ["s1", "c2", "s2"]}, ["s1", "c2"], [2, 3]),
        ({"weights": {"attribute": "value", "default": 0.5}}, ["c", "a"], [11.25, 13.75]),
        ({"follow_back": {"attribute": "rate"}}, ["b", "c1"], [4, 6]),
        ({"metric": "readers", "first_hop": 0, "followers": ["a"]}, ["a1", "a2"], [2, 3]),
    ],
    ids=str,
)
def test_what_users_start_from(trees, options, accounts, mean, method):
    tables = {"value": {"c2": 10.25}, "rate": {"b": 1, "c1": 1}}
    used = {name: table for name, table in tables.items() if name in str(options)}
    result = reachcurve.run(trees, p=1, budget=2, method=method, attributes=used, **options)
    greedy = curve_named(result, "greedy")
    assert (greedy.accounts, greedy.mean) == (accounts, mean)
    assert result.panels[0].certificate.optimum_at_most >= mean[-1]
    assert ("leaves out 8 of 10" in " ".join(result.warnings)) == ("rate" in used)


def test_curves_start_from_the_reach_of_existing_followers(trees):
    [panel] = reachcurve.run(trees, p=1, followers=["b"], first_hop=0.5, budget=1).panels
    assert panel.baseline == pytest.approx(2, rel=0.05)


def test_random_is_uniform_and_fresh_in_every_sample(trees):
    curve = curve_named(reachcurve.run(trees, p=1, strategies=["random"], samples=20_000), "random")
    assert curve.mean[0] == pytest.approx((5 + 4 + 3 + 2 + 2 + 5) / 10, rel=0.02)
    assert curve.mean[-1] == 10  # the default budget shrank to all ten, each taken once


@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_min_samples_is_a_floor_for_choosing_and_scoring(trees, method):
    [panel] = reachcurve.run(trees, p=1, budget=1, method=method, min_samples=50_001).panels
    assert min(panel.samples.selection, panel.samples.scoring) >= 50_001


def test_a_short_list_goes_flat_and_says_so(trees):
    result = reachcurve.run(trees, p=1, budget=3, strategies=[], lists={"mine": ["c"]})
    [curve] = result.panels[0].curves
    assert (curve.accounts, curve.mean, curve.gap_to_greedy) == (["c"], [3, 3, 3], None)
    assert "ends at k = 1" in result.warnings[0]


def test_dynamic_attempts_count_every_account_tried():
    # With p = 1, greedy and degree both try 0, 1, 2… in order: separate stars of falling size.
    stars = graph_of([(hub, f"{hub}-{v}") for hub in range(60) for v in range(60 - hub)])
    rates = {"rate": {hub: (0.02, 0.2, 0.9)[hub % 3] for hub in range(60)}}
    options = {"follow_back": {"attribute": "rate", "default": 0.5}, "recruitment": "dynamic"}
    result = reachcurve.run(stars, p=1, budget=3, attributes=rates, samples=6400, **options)
    greedy, degree = curve_named(result, "greedy"), curve_named(result, "degree")
    assert greedy.mean == degree.mean
    assert greedy.attempts == pytest.approx(degree.attempts, rel=0.1)


def test_dynamic_attempts_are_k_over_r_and_curves_never_fall(graph):
    result = reachcurve.run(graph, p=0.1, budget=4, follow_back=0.25, recruitment="dynamic")
    assert result.panels[0].certificate is None
    assert curve_named(result, "greedy").accounts is None
    for curve in result.panels[0].curves:
        assert curve.attempts == pytest.approx([4, 8, 12, 16], rel=0.15)
        assert all(earlier <= later for earlier, later in pairwise(curve.mean))


@pytest.mark.parametrize("recruitment", ["static", "dynamic"])
@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_nobody_follows_back(trees, recruitment, method):
    result = reachcurve.run(trees, p=0.5, follow_back=0, recruitment=recruitment, method=method)
    assert [max(curve.high) for curve in result.panels[0].curves] == [0, 0, 0]


@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize("model", [{"p": 0.5}, {"p": "weighted", "model": "threshold"}], ids=str)
def test_a_graph_without_arcs(model, method):
    result = reachcurve.run(graph_of([("a", "a"), ("b", "b")]), **model, method=method)
    assert [curve.mean for curve in result.panels[0].curves] == [[1, 2]] * 3


@pytest.mark.slow
def test_the_first_pick_does_not_gamble_on_a_giant_cascade():
    # Each of the 400 feeders has the giant's reach and more, but only if one of six arcs is live.
    ends = np.random.default_rng(0).integers(20_000, size=(200_000, 2)).tolist()
    feeders = [(20_000 + f, f * 6 + v) for f in range(400) for v in range(6)]
    graph = graph_of([*ends, *feeders, *((0, v) for v in range(1, 80))])
    result = reachcurve.run(graph, p=0.3, budget=50, strategies=["greedy", "degree"], samples=32)
    assert result.panels[0].samples.selection < 40
    assert curve_named(result, "greedy").mean[0] > 0.99 * curve_named(result, "degree").mean[0]


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"p": 1.5}, "model.p", "from 0 to 1"),
        ({"p": float("nan")}, "model.p", "from 0 to 1"),
        ({"p": True}, "model.p", "from 0 to 1"),
        ({"p": "column"}, "model.p", "cannot be used"),
        ({"p": 0.6, "model": "threshold"}, "model.p", "account 's1' sum to 1.2"),
        ({"p": 0.1, "decay": 0.5}, "model", "only to type"),
        ({"p": "weighted", "model": "decreasing", "decay": 0.5}, "model", "needs p from 0 to 1"),
        ({"p": 0.1, "budget": 11}, "budget", "from 1 to 10,"),
        ({"p": 0.1, "budgett": 1}, "budgett", "not a known field"),
        ({"p": 0.1, "exclude": ["zed"]}, "exclude", "'zed'"),
        ({"p": 0.1, "lists": {"mine": [7]}}, "lists.mine", "'7'"),
        ({"p": 0.1, "lists": {"mine": ["a", "a"]}}, None, "twice"),
        ({"p": 0.1, "candidates": ["a"], "followers": ["a"]}, "candidates", "no account is left"),
        ({"p": 0.1, "weights": {"attribute": "w"}}, "weights", "no attribute 'w'"),
        (
            {"p": 0.1, "follow_back": {"attribute": "r"}, "attributes": {"r": {"b": 2}}},
            "follow_back",
            "'b'",
        ),
    ],
    ids=str,
)
def test_a_wrong_request_names_its_field_and_cause(trees, options, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        reachcurve.run(trees, **options)
    assert refusal.value.field == field


def test_threshold_sums_may_exceed_one_only_by_rounding():
    options = {"p": "column", "model": "threshold", "budget": 6, "strategies": ["degree"]}
    rounded = graph_of([(u, "v", 0.1667) for u in range(6)])
    assert curve_named(reachcurve.run(rounded, **options), "degree").mean[-1] == 7
    with pytest.raises(InputError, match="account 'v'"):
        reachcurve.run(graph_of([(u, "v", 0.168) for u in range(6)]), **options)


def test_progress_only_rises_and_can_cancel(graph):
    reports = []
    reachcurve.run(graph, p=[0.1, 0.2], **QUICK, progress=lambda *report: reports.append(report))
    assert {phase for phase, _ in reports} == {"choosing", "scoring", "certifying"}
    assert all(a[1] <= b[1] + 1e-12 <= 1 for a, b in pairwise(reports))

    def cancel(phase, fraction):
        if phase == "scoring":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reachcurve.run(graph, p=0.1, **QUICK, progress=cancel)


@pytest.mark.slow
def test_reader_bounds_do_not_overflow_in_a_second_large_component():
    leaves = [(centre, 10 + 150 * centre + leaf) for centre in (0, 1) for leaf in range(150)]
    stars = graph_of(leaves, "undirected", accounts=[2])
    options = {
        "weights": {"attribute": "w", "default": 0},
        "attributes": {"w": {0: 1, 1: 0.9, 2: 0.01}},
    }
    result = reachcurve.run(
        stars,
        p=1,
        budget=2,
        metric="readers",
        method="pruned",
        min_samples=9000,
        samples=2,
        **options,
    )
    assert curve_named(result, "greedy").mean == pytest.approx([1, 1.9])


def test_a_question_whose_answer_is_zero_draws_no_more_samples_than_another(graph):
    usual, nil = (
        reachcurve.plan(graph, p="weighted", method="reverse", first_hop=hop).panels[0]
        for hop in (1, 0)
    )
    assert nil.samples.selection == usual.samples.selection


def test_where_nothing_spreads_no_account_is_recommended(trees):
    tied = reachcurve.run(trees, p=0, budget=2)
    assert "any of them will do" in tied.summary()
    assert "Account (greedy)" not in str(tied)
    assert (
        "approach a and b first" in reachcurve.run(trees, p=0, budget=2, metric="readers").summary()
    )
    rates = {"follow_back": {"attribute": "r", "default": 0.1}, "attributes": {"r": {"c2": 0.9}}}
    assert "approach c2 first" in reachcurve.run(trees, p=0, budget=1, **rates).summary()


@pytest.mark.parametrize("chance", [0.02, 0.002])
def test_attempts_among_many_candidates_are_those_of_really_trying_them(chance):
    # With r = 0.002 the candidates run out. Degree really tries each, in another order.
    pairs = graph_of([(2 * v, 2 * v + 1) for v in range(1500)])
    study = {"p": 0.5, "budget": 12, "follow_back": chance, "recruitment": "dynamic"}
    result = reachcurve.run(
        pairs, **study, samples=3200, precision=0.2, strategies=["greedy", "degree"]
    )
    greedy, degree = curve_named(result, "greedy"), curve_named(result, "degree")
    assert greedy.attempts[2:] == pytest.approx(degree.attempts[2:], rel=0.15)
    assert greedy.attempts[-1] <= 3000 * 1.01


def test_few_unlikely_candidates_need_no_more_samples_than_likely_ones(graph):
    study = {"p": 0.05, "budget": 3, "recruitment": "dynamic", "candidates": list(range(11))}
    likely, unlikely = (
        reachcurve.plan(graph, **study, follow_back=r, method="reverse").panels[0].samples.selection
        for r in (0.95, 0.01)
    )
    assert unlikely == likely


def test_a_study_without_a_certificate_is_otherwise_the_same():
    study = partial(reachcurve.run, ring(30, strides=(1, 2, 5)), p=0.2, budget=3, precision=0.1)
    (proved,), (unproved,) = study().panels, study(certificate=False).panels
    assert proved.certificate and unproved.certificate is None
    assert unproved.seconds.certificate == 0 and unproved.curves == proved.curves
