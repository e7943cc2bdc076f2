"""The dual bound against SciPy's solvers, and the certificate against exact reaches."""

import numpy as np
import pytest
from scipy import optimize, sparse, stats

import reachcurve
from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import silent
from reachcurve.selection.certificate import _greatest_share, _least_share, certify, most_covered
from reachcurve.selection.stopping_rule import select
from tests.support.graphs import graph_of
from tests.support.reference import instance_of, own_coin, random_graph

ACCOUNTS, SETS = 60, range(900)


def who_covers(instance):
    """A row of the certificate's sets for each, with a 1 for each account that would cover it."""
    stream, audience = instance.stream(Purpose.CERTIFICATE), instance.audience
    no_followers = audience._replace(followers=account_array([]))
    sets = type(instance.rr_generator).of(instance.rr_generator.arc_model, no_followers)
    sets = sets.generate(stream, SETS, SETS)
    covers = np.zeros((len(SETS), ACCOUNTS))
    for number, account in zip(sets.sets.tolist(), sets.members.tolist(), strict=True):
        reads = audience.readers and account == sets.roots[number]
        chance = audience.follow_back[account] * (1 if reads else audience.first_hop)
        covers[number, account] = own_coin(stream, number, account) < chance
    return covers


def solved(covers, budget, whole):
    """Maximum coverage by HiGHS: a variable for each account, then one for each set."""
    sets, accounts = covers.shape
    is_account = np.arange(accounts + sets) < accounts
    constraints = [
        optimize.LinearConstraint(sparse.hstack([-covers, sparse.eye(sets)]), ub=0),
        optimize.LinearConstraint(is_account * 1.0, ub=budget),
    ]
    return -optimize.milp(
        -1.0 * ~is_account, constraints=constraints, integrality=is_account * whole, bounds=(0, 1)
    ).fun


@pytest.mark.parametrize(
    "options",
    [
        {"p": 0.1},
        {"p": 0.25},
        {"p": "weighted", "budget": 1},
        {"p": 0.2, "follow_back": 0.5, "first_hop": 0.7, "exclude": [0, 1]},
        {"p": 0.1, "metric": "readers", "first_hop": 0.4, "followers": [2, 30]},
    ],
    ids=str,
)
def test_the_dual_bound_is_above_the_optimum_and_near_the_linear_programs(options):
    instance = instance_of(random_graph(ACCOUNTS, 240), **{"budget": 5} | options)
    sampler, covers = CpuSampler(instance), who_covers(instance)
    seeds = select(instance, sampler, silent).seeds
    already = covers[:, instance.audience.followers].any(axis=1)
    open_sets = covers[~already] * instance.audience.eligible
    best, relaxed = (solved(open_sets, instance.budget, whole) for whole in (True, False))

    dual = sampler.coverage_dual(seeds, BY_FOLLOWERS, SETS, 5, silent)
    assert dual.counts == (already.sum(), open_sets[:, seeds].any(axis=1).sum(), 0)
    bound = most_covered(instance, dual, seeds, silent)
    assert best - 1e-6 <= np.floor(relaxed + 1e-6) <= bound <= 1.03 * relaxed

    abandoning = sampler.coverage_dual(seeds, 1, SETS, 5, silent)
    assert abandoning.counts.abandoned > 0
    assert most_covered(instance, abandoning, seeds, silent) >= best - 1e-6


@pytest.mark.parametrize(("covered", "sets"), [(0, 32), (7, 32), (32, 32), (40_000, 10**7)])
def test_shares_are_clopper_and_pearsons(covered, sets):
    expected = stats.binomtest(covered, sets).proportion_ci(0.99, method="exact")
    found = _least_share(covered, sets, 0.005), _greatest_share(covered, sets, 0.005)
    assert found == pytest.approx(tuple(expected), rel=1e-6)


def stars(*sizes):
    return graph_of(
        [(f"hub{hub}", f"{hub}-{v}") for hub, size in enumerate(sizes) for v in range(size)]
    )


@pytest.mark.parametrize(("precision", "least"), [(0.01, 0.97), (0.002, 0.99)])
def test_a_finer_precision_proves_more(precision, least):
    study = {"p": 0.5, "budget": 2, "strategies": ["greedy"], "samples": 50, "precision": precision}
    certificate = reachcurve.run(stars(40, 20, 10, 10), **study).panels[0].certificate
    assert least <= certificate.ratio < 1
    assert 32 <= certificate.optimum_at_most < 32 / least


def test_a_poor_list_is_certified_as_poor():
    instance = instance_of(graph := stars(40, 20, 10), p=0.5, budget=1)
    seeds = account_array(graph.ids.find(["hub1"]))
    ratio = certify(instance, CpuSampler(instance), seeds, 0, 11, silent)[0].ratio
    assert 0.95 * 11 / 21 < ratio <= 11 / 21


def test_a_list_that_adds_nothing_to_existing_followers_proves_nothing_of_the_added_reach():
    instance = instance_of(graph := stars(5000, 20), p=1, budget=1, followers=["hub0"])
    useless, _ = certify(
        instance, CpuSampler(instance), account_array(graph.ids.find(["0-0"])), 5001, 0, silent
    )
    assert useless.ratio > 0.97
    assert useless.added.ratio == 0
    assert 21 <= useless.added.optimum_at_most < 22


def test_abandoned_sets_are_not_taken_for_added_reach(monkeypatch):
    # The seed and a follower both reach the chain, but a search from it meets the seed first.
    chain = [(v, v + 1) for v in range(3000)]
    graph = graph_of([*chain, *((5000, v) for v in range(5001, 5100))], accounts=range(5100))
    instance = instance_of(graph, p=1, budget=1, followers=[0])
    monkeypatch.setattr("reachcurve.selection.tuning.CERTIFICATE_WORK", 2e6)
    monkeypatch.setattr("reachcurve.selection.tuning.ABANDON_SAVING", 1)
    sampler, stops = CpuSampler(instance), []
    draw = sampler.coverage_dual
    sampler.coverage_dual = lambda *given: stops.append(given[1]) or draw(*given)
    certificate, _ = certify(instance, sampler, account_array([1500]), 0, 1, silent)
    assert stops == [1, BY_FOLLOWERS]
    assert certificate.added.ratio == 0
    assert certificate.added.optimum_at_most >= 100


def test_hits_do_not_depend_on_which_sets_are_generated_together():
    instance = instance_of(random_graph(3000, 30_000), p=0.3, followers=[2000])
    generator = instance.rr_generator.watching(account_array(range(100, 200)), 1)
    stream, sets = np.uint64(5), range(256)
    apart = [generator.generate(stream, sets, range(j, j + 1)).hits[0] for j in sets]
    assert generator.generate(stream, sets, sets).hits.tolist() == apart


def test_a_cap_that_weakens_it_is_mentioned(monkeypatch):
    monkeypatch.setattr("reachcurve.selection.tuning.CERTIFICATE_WORK", 200)
    [panel] = reachcurve.run(stars(40, 20), p=0.5, budget=1, samples=50).panels
    assert panel.certificate.ratio < 0.9
    assert "certificate stopped at its cap" in panel.warnings[-1]
