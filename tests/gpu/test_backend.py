"""The backend against the CPU: on one and on three simulated GPUs, and unchanged on real ones."""

from contextlib import closing

import numpy as np
import pytest

from reachcurve.backends.choose import choose_backend
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import silent
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.study.run import run_study
from tests.gpu.cases import (
    CPU,
    MODELS,
    RESOURCES,
    assert_same_curves,
    assert_same_dual,
    assert_same_gains,
    assert_same_greedy,
    chain,
    instance_for,
    skewed,
)
from tests.gpu.machines import REAL, machine
from tests.support.graphs import graph_of
from tests.support.reference import answer_of
from tests.support.seed_lists import lists_of


@pytest.fixture(scope="module", params=[1, pytest.param(3, marks=pytest.mark.slow), REAL])
def backend(request):
    with machine(request.param), closing(choose_backend("gpu", RESOURCES)) as backend:
        yield backend


@pytest.mark.parametrize("model", MODELS)
def test_every_model_gives_the_cpus_gains_and_curves(backend, model):
    instance = instance_for(skewed(), **MODELS[model], seed=3)
    assert_same_gains(backend, instance)
    assert_same_curves(backend, instance, lists_of(skewed(), 7, ["given"]))
    assert_same_dual(backend, instance, stop=2, sets=100)


@pytest.mark.parametrize(("metric", "p"), [("retweets", 0.2), ("readers", 0.2), ("readers", 0.03)])
def test_weights_and_existing_followers(backend, metric, p):
    scenario = {"followers": [4, 17, 250], "first_hop": 0.5, "follow_back": 0.7}
    instance = instance_for(skewed(), weighted=True, p=p, metric=metric, **scenario)
    assert_same_gains(backend, instance, samples=8, rounds=2)
    assert_same_curves(backend, instance, lists_of(skewed(), 3, size=2, followers=[4, 17, 250]))


@pytest.mark.parametrize(
    ("metric", "followers"),
    [("readers", [17, 250]), pytest.param("retweets", [], marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_greedy_and_the_certificate_on_rr_sets(backend, metric, followers):
    scenario = {"followers": followers, "first_hop": 0.7, "follow_back": 0.8, "exclude": [5, 40]}
    instance = instance_for(skewed(), weighted=True, p=0.15, metric=metric, **scenario)
    assert_same_greedy(backend, instance)
    assert_same_dual(backend, instance)
    assert_same_dual(backend, instance, stop=1)


def test_bounds_after_a_fixed_first_seed(backend):
    instance, asked = instance_for(skewed(), weighted=True, p=0.5), account_array(range(1, 300))
    with backend.open(instance) as sampler, CPU.open(instance) as reference:
        pool, expected = sampler.pruned_graphs(0), reference.pruned_graphs(0)
        for each in (pool, expected):
            each.grow(range(4), silent)
        bounds, exact = pool.bounds((0,))[asked], expected.gains((0,), asked).spreading
        assert (bounds >= exact).all()
        assert bounds.sum() < 2 * expected.bounds((0,))[asked].sum()
        np.testing.assert_array_equal(pool.gains((0,), asked).spreading, exact)
        in_turn = (
            each.gains_in_turn(account_array(range(9))).spreading for each in (pool, expected)
        )
        np.testing.assert_array_equal(*in_turn)


@pytest.mark.parametrize("steps", [1, 2, 64, 65])
def test_curves_of_any_length(backend, steps):
    assert_same_curves(backend, instance_for(skewed(), p=0.15), lists_of(skewed(), 2, steps=steps))


@pytest.mark.parametrize(("dynamic", "followers"), [(True, [8, 9]), (False, [])])
def test_several_orders_beside_a_hub(backend, dynamic, followers):
    kinds = ["given", "shuffled", "given", "fixed"]
    scored = lists_of(skewed(), 3, kinds, 4, hub=1, orders=2, dynamic=dynamic, followers=followers)
    assert_same_curves(backend, instance_for(skewed(), weighted=True, p=0.1), scored)


def test_orders_that_are_shuffled_to_their_end_outgrow_their_room(backend):
    scored = lists_of(skewed(), 6, ["shuffled"], 2)
    scored[0].coins.follow_back.base[:] = 0.002
    assert_same_curves(backend, instance_for(skewed(), p=0), scored)


@pytest.mark.parametrize("recruitment", ["static", pytest.param("dynamic", marks=pytest.mark.slow)])
def test_a_study_with_costs_equals_the_cpus(backend, recruitment):
    money = {"costs": {"attribute": "fee"}, "spend": 4, "follow_back": 0.7}
    options = {"p": 0.1, "budget": 3, "samples": 5, "precision": 0.9, "recruitment": recruitment}
    study = parse(Study, request_fields("test", options | money))
    fees = {"fee": np.random.default_rng(0).uniform(0.5, 3, skewed().accounts)}
    found, expected = (
        run_study(skewed(), study, attributes=fees, backend=on) for on in (backend, CPU)
    )
    assert found.backend == "gpu"
    assert all(0 < curve.spent[-1] <= 4 for curve in found.panels[0].curves)
    assert answer_of(found) == answer_of(expected)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: graph_of([], accounts=range(3)), id="no arcs"),
        pytest.param(lambda: graph_of([(u, (u + 1) % 50) for u in range(50)]), id="one ring"),
        pytest.param(lambda: chain(1200), id="long chain", marks=pytest.mark.slow),
    ],
)
def test_extreme_shapes(backend, make):
    graph = make()
    readers = instance_for(graph, p=1, metric="readers")
    assert_same_gains(backend, instance_for(graph, p=1), samples=2)
    assert_same_gains(backend, readers, samples=2)
    assert_same_curves(backend, readers, lists_of(graph, 2, ["given"], 4))
    assert_same_dual(backend, readers, sets=4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize(
    "options",
    [
        {"p": 0.15, "lists": {"mine": [9, 3]}},
        {"p": [0.05, 0.4], "strategies": ["greedy", "robust"], "metric": "readers"},
        {"p": "weighted", "follow_back": 0.5, "recruitment": "dynamic", "candidates": [0, 1, 8]},
    ],
    ids=["static", "robust", "dynamic"],
)
def test_a_whole_study_equals_the_cpus(backend, options, method):
    options = {"budget": 3, "samples": 6, "method": method, "precision": 0.9, **options}
    study = parse(Study, request_fields("test", options))
    found, expected = (run_study(skewed(), study, backend=on) for on in (backend, CPU))
    assert found.backend == "gpu"
    assert found.panels[0].method == method
    assert answer_of(found) == answer_of(expected)
