import numpy as np
import pytest
from scipy import stats

from reachcurve.diffusion import cascades
from reachcurve.diffusion.decreasing import levels_of
from reachcurve.diffusion.live_arc_model import LONG_GAP, gap_table
from reachcurve.diffusion.live_arcs import RUN, prune, shard_of, whole, within_shard
from reachcurve.diffusion.streams import CERTAIN, Purpose, stream_key
from reachcurve.runtime.arrays import frozen
from tests.support.graphs import graph_of
from tests.support.reference import counted, draw, instance_of, live_graphs, random_graph

MODELS = [
    {"p": 0.2},
    {"p": "weighted"},
    {"p": "column"},
    {"p": "trivalency"},
    {"p": "column", "model": "threshold"},
    {"p": 0.04, "model": "threshold"},
    {"p": 0.4, "model": "decreasing", "decay": 0.5},
]


@pytest.fixture(scope="module")
def graph():
    return random_graph(80, 500)


def test_the_stream_is_splitmix64():
    assert draw(1234567, 0) == 6457827717110365317  # the published first output for that seed
    assert stream_key(7, Purpose.SCORING) == draw(draw(0, 7), Purpose.SCORING)


@pytest.mark.parametrize("p", [0, 1e-7, 1e-4, 0.01, 0.5, 0.999, 1])
def test_the_gap_table_is_geometric(p):
    table = gap_table(p)
    own = (table & np.uint64(2**32 - 1)) / 2**32
    aliases = (table >> np.uint64(32)).astype(int)
    mass = (own + np.bincount(aliases, 1 - own, len(table))) / len(table)
    expected = [p * (1 - p) ** gap for gap in range(LONG_GAP)] + [(1 - p) ** LONG_GAP]
    assert mass == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("by_account", [False, True])
@pytest.mark.parametrize("p", [0.0003, 0.3])
def test_a_large_account_has_independent_arcs_across_runs(p, by_account):
    followers, samples = 2 * RUN + 700, int(30 / p) if p > 0.1 else 20_000
    star = graph_of([(0, v) for v in range(1, followers + 1)])
    instance = instance_of(star, p=p)
    live = prune(whole(star), instance.arc_model, np.uint64(1), range(samples), 0, by_account)
    by_place = np.bincount((live.targets - 1) * 40 // followers, minlength=40)
    assert stats.chisquare(by_place).pvalue > 1e-4
    counts, variance = np.diff(live.starts), followers * p * (1 - p)
    assert abs(counts.mean() - followers * p) < 4 * np.sqrt(variance / samples)
    assert counts.var() == pytest.approx(variance, rel=6 / np.sqrt(samples))


@pytest.mark.parametrize("by_account", [False, True])
@pytest.mark.parametrize("model", [m for m in MODELS if m["p"] != "trivalency"], ids=str)
def test_each_arc_is_live_as_often_as_its_probability(graph, model, by_account):
    samples, instance = 5000, instance_of(graph, **model)
    offsets, followers, column = graph.followers
    live = prune(whole(graph), instance.arc_model, np.uint64(1), range(samples), 0, by_account)
    arcs = np.repeat(np.arange(80), np.diff(offsets)) * 80 + followers
    seen = np.bincount(live.sources * 80 + live.targets, minlength=6400)[arcs]
    rules = {"column": column, "weighted": 1 / np.diff(graph.followings.offsets)[followers]}
    p = rules.get(model["p"], model["p"])
    assert seen.sum() == len(live.targets)
    assert (np.abs(seen - samples * p) <= 4.7 * np.sqrt(samples * p * (1 - p))).all()
    if model.get("model") == "threshold":
        sample = np.repeat(np.arange(samples), np.diff(live.starts))
        assert np.bincount(sample * 80 + live.targets).max() == 1


def test_trivalency_fixes_one_of_three_values_per_arc_by_seed(graph):
    first, again, other = (
        instance_of(graph, p="trivalency", seed=seed).arc_model.chances for seed in (0, 0, 1)
    )
    shares, counts = np.unique(np.round(first / CERTAIN, 6), return_counts=True)
    assert shares.tolist() == [0.01, 0.1, 1]  # of the proposals, which come at 0.1
    assert stats.chisquare(counts).pvalue > 1e-4
    assert (first == again).all()
    assert (first != other).mean() > 0.5


@pytest.mark.parametrize("decay", [1e-9, 0.4, 0.99, 0.999999])
@pytest.mark.parametrize("p", [0, 1e-4, 0.3, 0.999, 1])
def test_decreasing_levels_give_the_chance_that_every_attempt_fails(p, decay):
    limits, chances = levels_of(p, decay)
    weights = np.diff(limits, prepend=0) / CERTAIN
    for attempts in (1, 2, 5, 40):
        all_fail = np.prod(1 - p * decay ** np.arange(attempts))
        assert weights @ (1 - chances / CERTAIN) ** attempts == pytest.approx(all_fail, abs=2e-6)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_shards_prune_to_the_same_arcs_as_the_whole(graph, model):
    instance = instance_of(graph, **model)
    shards = [shard_of(graph, index) for index in range(len(graph.shard_starts) - 1)]
    assert len(shards) > 1
    stream, sample = instance.stream(Purpose.SELECTION), range(5, 6)
    parts = [
        prune(shard, within_shard(instance.arc_model, shard), stream, sample) for shard in shards
    ]
    together = prune(whole(graph), instance.arc_model, stream, range(8))
    span = slice(*together.starts[5:7])
    assert np.array_equal(np.concatenate([part.sources for part in parts]), together.sources[span])
    assert np.array_equal(np.concatenate([part.targets for part in parts]), together.targets[span])


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_cascades_equal_a_plain_search_of_the_pruned_graph(graph, model, metric):
    instance, random = instance_of(graph, metric=metric, **model), np.random.default_rng(1)
    accounts = random.integers(-1, 80, size=(6, 4, 9), dtype=np.int32)
    accounts[:, 1, 3] = accounts[:, 0, 0]  # so that it takes over the first list's cascade
    retweets = (random.random(accounts.shape) < 0.7) & (accounts >= 0)
    weights = frozen(random.integers(5, size=80))
    starts = cascades.Starts(3, frozen(accounts), frozen(retweets))
    stream = instance.stream(Purpose.SCORING)
    reach, unweighted = (
        cascades.score(whole(graph), instance.arc_model, stream, starts, each, metric == "readers")
        for each in (weights, weights[:0])
    )
    graphs = live_graphs(instance, stream, range(3, 9))
    for (sample, curve, step), value in np.ndenumerate(reach):
        so_far = accounts[sample, curve, : step + 1]
        retweeting = so_far[retweets[sample, curve, : step + 1]].tolist()
        reached = counted(instance, graphs[sample], so_far[so_far >= 0].tolist(), retweeting)
        assert value == weights[list(reached)].sum()
        assert unweighted[sample, curve, step] == len(reached)
