"""The fast greedy against one that measures every account at every step, on the same samples."""

import numpy as np
import pytest

from reachcurve.backends.cpu.backend import CpuBackend, CpuSampler
from reachcurve.diffusion.rr_sets import Roulette
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import silent
from reachcurve.selection.celf import Celf
from reachcurve.selection.samples import SelectionSamples
from tests.support.graphs import graph_of
from tests.support.reference import counted, instance_of, live_graphs, own_coin, random_graph

ACCOUNTS, BUDGET = 45, 7
OPTIONS = [
    {"p": 0.05},
    {"p": 0.25},
    {"p": 0.6},
    {"p": 1},
    {"p": 0.4, "follow_back": 0.6, "first_hop": 0.7},
    {"p": 0.4, "first_hop": 0.3, "weights": {"attribute": "value"}, "followers": [40, 3]},
    {"p": "column", "model": "threshold", "follow_back": {"attribute": "rate"}, "exclude": [0]},
]


def instance_for(metric, options):
    random = np.random.default_rng(2)
    attributes = {"value": random.integers(4, size=ACCOUNTS) * 1.0, "rate": random.random(ACCOUNTS)}
    graph = random_graph(ACCOUNTS, 170)
    return instance_of(graph, attributes, metric=metric, budget=BUDGET, **options)


def check_every_step(instance, samples, naive_gains):
    """`naive_gains(picks)` is (spreading, silent) for every account."""
    estimator, seeds = samples.estimator(prior=True), ()
    for _ in range(BUDGET):
        left = account_array([v for v in instance.candidates if v not in seeds])
        spreading, quiet = naive_gains(seeds)[:, left]
        gains = samples.pool.gains(seeds, left)
        assert gains.spreading.tolist() == spreading.tolist()
        if instance.audience.first_hop < 1:
            assert gains.silent.tolist() == quiet.tolist()
        assert (samples.pool.bounds(seeds)[left] >= spreading).all()
        assert samples.pool.gains(seeds, left).spreading.tolist() == spreading.tolist()
        seeds += (int(left[np.argmax(estimator.estimates(left, *gains[:2]))]),)

    order, _ = Celf(samples.pool, estimator, instance.candidates).run(BUDGET)
    assert tuple(order) == seeds
    in_turn = [naive_gains(seeds[:step])[0, seeds[step]] for step in range(BUDGET)]
    assert samples.pool.gains_in_turn(order).spreading.tolist() == in_turn


def responses(audience, stream, sample, seeds):
    """Who of your followers and the picks follows you in this sample, and who retweets."""
    asked = [*audience.followers.tolist(), *seeds]
    coins = {v: own_coin(stream, sample, v) for v in asked}
    following = [v for v in asked if coins[v] < audience.follow_back[v]]
    return following, [v for v in asked if coins[v] < audience.follow_back[v] * audience.first_hop]


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_on_pruned_graphs(metric, options):
    instance = instance_for(metric, options)
    instance, weights = instance, instance.audience.weights
    graphs = live_graphs(instance, instance.stream(Purpose.SELECTION), range(11))
    alone = [[counted(instance, live, [v], [v]) for v in range(ACCOUNTS)] for live in graphs]

    def naive_gains(seeds):
        gains = np.zeros((2, ACCOUNTS), np.int64)
        for sample, live in enumerate(graphs):
            answers = responses(
                instance.audience, instance.stream(Purpose.SELECTION), sample, seeds
            )
            before = counted(instance, live, *answers)
            for v in range(ACCOUNTS):
                gains[0, v] += weights[list(alone[sample][v] - before)].sum()
                gains[1, v] += weights[v] * (metric == "readers" and v not in before)
        return gains

    with CpuBackend(instance.resources).open(instance) as sampler:
        samples = SelectionSamples(instance, sampler.pruned_graphs(), "pruned")
        samples.grow_to(4, silent)
        samples.grow_to(11, silent)
        check_every_step(instance, samples, naive_gains)
        samples.pool = samples.pool.for_threads()[-1]
        check_every_step(instance, samples, naive_gains)


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_on_reverse_sets(metric, options):
    instance, count = instance_for(metric, options), 3 * ACCOUNTS
    stream = instance.stream(Purpose.REVERSE)
    rounds = (range(ACCOUNTS), range(ACCOUNTS, count))
    roulette = Roulette(np.arange(0, ACCOUNTS, 3, dtype=np.int32), stop=2, halvings=2)
    generator = instance.rr_generator.watching(*roulette)
    sets = [one for part in rounds for one in sets_in(generator.generate(stream, part, part))]
    audience = instance.audience

    def naive_gains(seeds):
        gains = np.zeros((2, ACCOUNTS), np.int64)
        for number, (members, weight) in enumerate(sets):
            following, retweeting = responses(audience, stream, number, seeds)
            read = weight and metric == "readers" and members[0] in following
            if weight and not read and not set(retweeting) & set(members):
                gains[0, members] += weight
                gains[1, members[0]] += weight * (metric == "readers")
        return gains

    samples = SelectionSamples(instance, CpuSampler(instance).rr_sets(5, roulette), "reverse")
    samples.grow_to(ACCOUNTS, silent)
    samples.grow_to(count, silent)
    check_every_step(instance, samples, naive_gains)
    samples.pool = samples.pool.for_threads()[-1]
    check_every_step(instance, samples, naive_gains)


def sets_in(walked):
    """Each set's members, root first, and its weight."""
    weights = enumerate(walked.weights.tolist())
    return [(walked.members[walked.sets == at].tolist(), weight) for at, weight in weights]


def test_bounds_on_readers_are_exact_along_a_chain():
    """Or CELF would search from half of its accounts, each to the chain's end."""
    chain = graph_of([(v, v + 1) for v in range(200)])
    instance = instance_of(chain, p=1, metric="readers")
    pool = CpuSampler(instance).pruned_graphs()
    pool.grow(range(1), silent)
    assert (pool.bounds(()) - np.arange(201, 0, -1)).max() <= 1
