from contextlib import nullcontext

import numpy as np
import pytest

from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.resources import Resources
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Scenario, parse
from reachcurve.selection.celf import Celf
from reachcurve.study.campaign import Campaign
from tests.support.graphs import graph_of
from tests.support.reference import random_graph


def campaign_of(graph, attributes=None, **options):
    scenario = parse(Scenario, request_fields("test", options))
    return nullcontext(Campaign(graph, scenario, resources=Resources(2), attributes=attributes))


@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize("metric", ["retweets", "readers"])
def test_proposition_3_a_campaign_picks_as_if_it_knew_every_answer(method, metric):
    graph, budget = random_graph(120, 700), 8
    options = {"p": 0.2, "budget": budget, "follow_back": 0.4, "first_hop": 0.8, "precision": 0.2}
    with campaign_of(graph, method=method, metric=metric, **options) as campaign:
        [samples] = campaign._samples
        for seed in range(4):
            would_accept = np.random.default_rng(seed).random(120) < 0.4
            accepted, declined = [], []
            while suggestions := campaign.suggest(accepted, declined, 3):
                account = suggestions[0].account
                (accepted if would_accept[int(account)] else declined).append(account)
            willing = account_array(np.flatnonzero(would_accept))
            knowing, _ = Celf(samples.pool, samples.estimator(prior=True), willing).run(budget)
            assert declined
            assert accepted == graph.ids.labels(knowing)


def test_suggestions_carry_gains_and_chances_and_skip_the_hopeless():
    graph = graph_of([arc.split() for arc in ["a s", "a t", "a u", "b s", "b t", "c v"]])
    rates = {"rate": np.array([0.2, 0.9, 0.5, 0, 0, 0, 0])}
    with campaign_of(graph, rates, p=1, budget=2, follow_back={"attribute": "rate"}) as campaign:

        def suggested(accepted, unavailable):
            found = campaign.suggest(accepted, unavailable, 5)
            return [(one.account, round(one.expected_gain, 1), one.follow_back) for one in found]

        assert suggested([], []) == [("a", 4, 0.2), ("b", 3, 0.9), ("c", 2, 0.5)]
        assert suggested(["a"], []) == [("c", 2, 0.5), ("b", 1, 0.9)]
        assert suggested(["a"], ["c"]) == [("b", 1, 0.9)]
        assert suggested(["a"], []) == [("c", 2, 0.5), ("b", 1, 0.9)]
        assert suggested(["b"], []) == [("a", 2, 0.2), ("c", 2, 0.5)]
        assert suggested(["a", "c"], []) == []
        assert campaign.reach(["a", "c"]) == pytest.approx(6, abs=0.05)
