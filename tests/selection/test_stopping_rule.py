"""Separate stars, whose exact reaches are known, and which the first rounds cannot rank."""

from dataclasses import replace

import numpy as np
import pytest

import reachcurve
from benchmarks.simulator import mean_retweets
from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.runtime.progress import silent
from reachcurve.selection import stopping_rule, tuning
from reachcurve.selection.sampling_plan import plan_sampling
from reachcurve.study.regime import critical_p
from tests.support.graphs import graph_of
from tests.support.reference import curve_named, instance_of


def stars(reaches, feeders=False):
    """Account i reaches `reaches[i]` accounts through 20 followers, or feeds one that does."""
    hubs, arcs = len(reaches), []
    for hub, reach in enumerate(reaches):
        centre = hubs + 21 * hub if feeders else hub
        arcs += [(centre, hubs + 21 * hub + leaf, (reach - 1) / 20) for leaf in range(1, 21)]
        arcs += [(hub, centre, 1.0)] * feeders
    return graph_of(arcs)


def share_of_the_best(reaches, seeds):
    return reaches[seeds].sum() / np.sort(reaches)[-len(seeds) :].sum()


@pytest.mark.parametrize("method", ["pruned", "reverse"])
def test_sampling_goes_on_until_the_regret_is_small(method, monkeypatch):
    reaches = np.random.default_rng(0).uniform(8, 12, 400)
    # One hop further out, or the control variate would know each star exactly.
    graph = stars(reaches - 1, feeders=True)
    study = {"p": "column", "budget": 100, "method": method, "candidates": list(range(400))}
    instance = instance_of(graph, **study)
    plan = plan_sampling(instance, sampler := CpuSampler(instance))
    few = 2 if method == "pruned" else 10_000
    monkeypatch.setattr(tuning, "LAST_PICK_Z", 0)  # so that the regret alone decides

    def selected(most):
        small = replace(plan, first_round=few, second_round=4 * few, most=most)
        monkeypatch.setattr(stopping_rule, "plan_sampling", lambda *_: small)
        return stopping_rule.select(instance, sampler, silent)

    capped, free = selected(4 * few), selected(plan.most)
    assert (capped.converged, free.converged) == (False, True)
    assert share_of_the_best(reaches, capped.seeds) < 0.99
    assert share_of_the_best(reaches, free.seeds) >= 0.995


@pytest.mark.parametrize("budget", [1, 3])
def test_a_short_list_does_not_take_a_runner_up_that_was_ahead_by_chance(budget, monkeypatch):
    reaches = np.array([9.8, 9.8, 9.8, 9.8, 9.8, 9.8, *[10] * budget])
    graph = stars(reaches)
    monkeypatch.setattr(tuning, "CHEAP_WORK", 1)  # or so small a graph gets plenty at once

    def worst_share():
        study = {"p": "column", "budget": budget, "method": "reverse"}
        instances = (instance_of(graph, **study, seed=seed) for seed in range(24))
        chosen = (stopping_rule.select(each, CpuSampler(each), silent).seeds for each in instances)
        return min(share_of_the_best(reaches, seeds) for seeds in chosen)

    assert worst_share() >= 0.995
    monkeypatch.setattr(tuning, "LAST_PICK_Z", 0)
    assert worst_share() < 0.995


def test_where_degree_is_right_greedy_gives_its_list_and_says_so():
    sizes = {hub: 220 - hub // 2 for hub in range(200)}
    graph = graph_of(
        [(hub, f"{hub}-{leaf}") for hub, size in sizes.items() for leaf in range(size)]
    )
    result = reachcurve.run(graph, p=0.05, budget=100, method="reverse", samples=50)
    assert curve_named(result, "greedy").accounts == [str(hub) for hub in range(100)]
    assert any("gives degree's list" in warning for warning in result.panels[0].warnings)


def test_where_degree_is_wrong_greedy_keeps_its_own_list():
    reaches = np.repeat([4.0, 5.0], 100)
    result = reachcurve.run(stars(reaches), p="column", budget=100, method="reverse", samples=50)
    assert sorted(map(int, curve_named(result, "greedy").accounts)) == list(range(100, 200))
    assert result.panels[0].warnings == []


@pytest.mark.slow
def test_roulette_is_played_above_the_critical_p_and_keeps_the_list_good():
    graph = reachcurve.generate(arcs=300_000, communities=True)
    p, ask = 3 * critical_p(graph), {"budget": 50, "strategies": ["greedy"], "samples": 2}
    instance = instance_of(graph, p=p, budget=50, method="reverse")
    assert plan_sampling(instance, CpuSampler(instance)).roulette.halvings
    played = reachcurve.run(graph, p=p, method="reverse", **ask)
    finer = reachcurve.run(graph, p=p, method="pruned", precision=0.004, **ask)
    lists = [result.panels[0].curves[0].accounts for result in (played, finer)]
    for k in (5, 50):
        reach, best = mean_retweets(graph, p, [each[:k] for each in lists], 1500)
        assert reach >= (0.97 if k == 5 else 0.995) * best
