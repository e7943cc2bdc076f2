"""Taking the most followed account first, where it surely starts a giant cascade."""

import numpy as np
import pytest

import reachcurve
from reachcurve.backends.cpu.backend import CpuBackend, CpuSampler
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import silent
from reachcurve.selection.sampling_plan import plan_sampling
from tests.support.graphs import graph_of
from tests.support.reference import (
    answer_of,
    curve_named,
    instance_of,
    live_graphs,
    random_graph,
    reachable,
)

SAMPLES = 7


def long_chains():
    """A search takes as many levels as the chain has accounts."""
    down = [(v, v - 1) for v in range(1, 120)]
    return graph_of([*down, (30, 60), (125, 20), (126, 125), (50, 127)], accounts=range(130))


def first_seed_of(graph, study):
    instance = instance_of(graph, **study)
    return plan_sampling(instance, CpuSampler(instance)).first_seed


def community(first, size, seed):
    ends = first + np.random.default_rng(seed).integers(size, size=(12 * size, 2))
    return [(u, v) for u, v in ends.tolist() if u != v]


@pytest.fixture(scope="module")
def one_giant():
    return graph_of([*community(0, 3000, 0), *((7, v) for v in range(8, 90))])


@pytest.mark.parametrize(
    ("make_graph", "p", "first_seed"),
    [
        (lambda: random_graph(130, 600), 0.5, 0),
        (lambda: random_graph(130, 600), 0.2, 100),
        (lambda: random_graph(130, 600), 0, 3),
        (long_chains, 0.99, 100),
        (long_chains, 1, 129),
    ],
)
def test_gains_after_a_first_seed_are_those_of_a_plain_search(make_graph, p, first_seed):
    attributes = {"value": np.random.default_rng(2).integers(4, size=130) * 1.0}
    instance = instance_of(make_graph(), attributes, p=p, weights={"attribute": "value"})
    instance, weights = instance, instance.audience.weights
    graphs = live_graphs(instance, instance.stream(Purpose.SELECTION), range(SAMPLES))

    def reach(accounts):
        return sum(weights[list(reachable(live, accounts))].sum() for live in graphs)

    with CpuBackend(instance.resources).open(instance) as sampler:
        pool = sampler.pruned_graphs(first_seed)
        pool.grow(range(SAMPLES), silent)
        for seeds in [(first_seed,), (first_seed, 110), (first_seed, 126, 5)]:
            others = account_array(np.setdiff1d(np.arange(130), seeds))
            gains = [reach([*seeds, v]) - reach(seeds) for v in others]
            assert (pool.bounds(seeds)[others] >= gains).all()
            assert pool.gains(seeds, others).spreading.tolist() == gains
            assert pool.gains_in_turn(account_array(seeds)).spreading.sum() == reach(seeds)


@pytest.mark.parametrize("metric", ["retweets", "readers"])
def test_a_backend_may_ignore_the_first_seed(one_giant, metric, monkeypatch):
    study = {"p": 0.3, "budget": 10, "samples": 20, "metric": metric, "method": "pruned"}
    using = reachcurve.run(one_giant, **study)
    first_seeds, pool = [], CpuSampler.pruned_graphs
    monkeypatch.setattr(
        CpuSampler,
        "pruned_graphs",
        lambda self, first_seed: first_seeds.append(first_seed) or pool(self),
    )
    assert answer_of(reachcurve.run(one_giant, **study)) == answer_of(using)
    assert first_seeds == [7]
    assert curve_named(using, "greedy").accounts[0] == "7"


@pytest.mark.parametrize(("method", "pilots"), [("auto", 1), ("reverse", 2)])
def test_whole_rr_sets_get_a_pilot_only_if_they_could_be_used(one_giant, method, pilots):
    instance = instance_of(one_giant, p=0.3, budget=10, method=method)
    sampler, stops = CpuSampler(instance), []
    pilot = sampler.rr_pilot
    sampler.rr_pilot = lambda seeds, stop, work: stops.append(stop) or pilot(seeds, stop, work)
    assert plan_sampling(instance, sampler).method == method.replace("auto", "pruned")
    assert len(stops) == len(set(stops)) == pilots


def test_a_first_seed_in_the_smaller_of_two_giants_is_given_up():
    hub = [(7, v) for v in range(8, 90)]
    graph = graph_of([*community(0, 1000, 0), *hub, *community(1000, 2000, 1)])
    study = {"p": 0.3, "budget": 3, "method": "pruned"}
    assert first_seed_of(graph, study) == 7
    fractions = []
    result = reachcurve.run(graph, **study, progress=lambda _, done: fractions.append(done))
    greedy = curve_named(result, "greedy")
    assert int(greedy.accounts[0]) >= 1000
    assert greedy.mean[0] > 1.8 * curve_named(result, "degree").mean[0]
    assert fractions == sorted(fractions)


def test_a_first_seed_that_wastes_a_pick_is_given_up():
    core = [(v, (v + stride) % 1000) for v in range(1000) for stride in (1, 2, 3)]
    feeders = range(2000, 2100, 5)  # each reaches the core, and four followers of its own
    fed = [(feeder, v) for feeder in feeders for v in (0, *range(feeder + 1, feeder + 5))]
    graph = graph_of([*core, *((7, v) for v in range(20, 40)), *fed])
    study = {"p": 0.999999, "budget": 20, "method": "pruned"}
    assert first_seed_of(graph, study) == 7
    greedy = curve_named(reachcurve.run(graph, **study, samples=20), "greedy")
    assert sorted(map(int, greedy.accounts)) == list(feeders)


@pytest.mark.parametrize(
    "doubt",
    [
        {"p": 0.1},
        {"p": 1},
        {"follow_back": 0.99},
        {"first_hop": 0.99},
        {"followers": [5]},
        {"budget": 1},
        {"recruitment": "dynamic", "follow_back": 0.5},
    ],
    ids=str,
)
def test_there_is_no_first_seed_unless_it_surely_starts_the_giant(one_giant, doubt):
    study = {"p": 0.3, "budget": 10, "method": "pruned"} | doubt
    assert first_seed_of(one_giant, study) is None
