import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse import csgraph

from reachcurve.backends.cpu import backend
from reachcurve.diffusion import footprint
from reachcurve.diffusion.membership import group_by
from reachcurve.diffusion.reverse_arc_model import TAIL
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.progress import silent
from tests.diffusion.test_live_arcs import MODELS
from tests.support.graphs import graph_of
from tests.support.reference import counted, instance_of, live_graphs, random_graph

STREAM = np.uint64(3)


def pairs_of(*batches):
    return {
        (sets.first_set + number, member)
        for sets in batches
        for number, member in zip(sets.sets.tolist(), sets.members.tolist(), strict=True)
    }


@pytest.mark.parametrize("metric", ["retweets", "readers"])
@pytest.mark.parametrize("model", [*MODELS, {"p": 0.7}], ids=str)
def test_an_account_is_in_as_many_sets_as_it_reaches_going_forwards(model, metric):
    accounts, passes = 16, 1500
    instance = instance_of(random_graph(accounts, 70), metric=metric, **model)
    instance, round_ = instance, range(20 * passes * accounts)
    backwards = np.bincount(instance.rr_generator.generate(STREAM, round_, round_).members) / (
        20 * passes
    )
    graphs = live_graphs(instance, instance.stream(Purpose.SELECTION), range(passes))
    reach = np.array(
        [[len(counted(instance, live, [v], [v])) for v in range(accounts)] for live in graphs]
    )
    assert (
        np.abs(reach.mean(axis=0) - backwards) <= 4.5 * reach.std(axis=0) / passes**0.5 + 0.004
    ).all()


@pytest.mark.parametrize(("followings", "p"), [(3, 0.3), (200, 0.05), (3000, 0.1), (3000, 0.4)])
def test_live_followings_are_binomial(followings, p):
    star = graph_of([(u, 0) for u in range(1, followings + 1)])
    only_centre = {"w": np.arange(followings + 1) == 0}
    rr_generator = instance_of(star, only_centre, p=p, weights={"attribute": "w"}).rr_generator
    count = 2000
    sizes = np.bincount(rr_generator.generate(STREAM, range(count), range(count)).sets) - 1
    variance = followings * p * (1 - p)
    assert abs(sizes.mean() - followings * p) < 4 * np.sqrt(variance / count)
    assert sizes.var() == pytest.approx(variance, rel=6 / np.sqrt(count))


@pytest.mark.parametrize(("followings", "p"), [(1, 1e-6), (3, 0.3), (200, 0.05), (700, 0.5)])
def test_the_integer_limits_are_poissons_to_their_last_hit(followings, p):
    star = graph_of([(u, 0) for u in range(1, followings + 1)])
    model = instance_of(star, p=p).rr_generator.arc_model
    row = model.by_degree[followings]
    limits = np.append(row[:TAIL], model.tails[row[TAIL] :])
    hits = stats.poisson(-followings * np.log1p(-p))
    np.testing.assert_allclose(limits / 2**53, hits.cdf(np.arange(len(limits))), 0, 1e-13)
    assert limits[-1] == 2**53 and hits.sf(len(limits) - 1) < 2**-53


def test_roots_follow_the_weights_evenly():
    graph, weights = random_graph(6, 12), np.array([1, 0, 3, 0.5, 0, 5.5])
    plain = instance_of(graph, p=0.1).rr_generator.generate(STREAM, range(60), range(60))
    assert np.bincount(plain.roots).tolist() == [10] * 6
    rr_generator = instance_of(
        graph, {"w": weights}, p=0.1, weights={"attribute": "w"}
    ).rr_generator
    roots = rr_generator.generate(STREAM, range(1000), range(1000)).roots
    assert np.bincount(roots).tolist() == (100 * weights).tolist()


def test_sets_do_not_depend_on_how_a_round_is_cut(monkeypatch):
    instance, round_ = instance_of(random_graph(3000, 20_000), p=0.4), range(50, 250)
    generator, draw = instance.rr_generator, backend.CpuSampler(instance)._draw_rr_sets
    at_once = generator.generate(STREAM, round_, round_)
    monkeypatch.setattr(footprint, "_BATCH_MEMBERS", 1)  # so that parts overflow their batches
    batches = list(draw(generator, STREAM, 1, lambda x: x, round_, silent, round_))
    assert len(batches) > 4
    assert pairs_of(*batches) == pairs_of(at_once)


def test_an_abandoned_search_has_the_hits_of_a_full_one_up_to_its_stop():
    rr_generator, round_ = instance_of(random_graph(200, 900), p=0.3).rr_generator, range(600)
    order = np.array([150, 7, 0, 90], np.int32)
    whole = pairs_of(rr_generator.generate(STREAM, round_, round_))
    hits = [sum((j, v) in whole for v in order) for j in round_]
    stopped = rr_generator.watching(order, 2).generate(STREAM, round_, round_)
    assert np.minimum(stopped.hits, 2).tolist() == np.minimum(hits, 2).tolist()
    assert set(hits) >= {0, 1, 2, 3}
    assert len(stopped.members) < len(whole)


def test_roulette_keeps_whole_sets_and_weighs_them_by_their_chance_to_survive():
    generator, round_ = instance_of(random_graph(200, 900), p=0.3).rr_generator, range(40_000)
    seeds = np.arange(0, 200, 12, dtype=np.int32)
    whole = generator.generate(STREAM, round_, round_)
    hits = np.bincount(whole.sets[np.isin(whole.members, seeds)], minlength=len(round_))
    played = generator.watching(seeds, stop=2, halvings=3).generate(STREAM, round_, round_)
    survivors = played.weights[whole.sets] > 0
    assert np.array_equal(*(np.sort(key) for key in (keys_of(played), keys_of(whole)[survivors])))
    for count, weight in enumerate((1, 1, 2, 4, 8, 8, 8)):
        weights = played.weights[hits == count]
        assert set(weights.tolist()) == ({0, weight} if weight > 1 else {1})
        assert stats.binomtest(np.count_nonzero(weights), len(weights), 1 / weight).pvalue > 1e-4


def keys_of(sets):
    return sets.sets.astype(np.int64) << 32 | sets.members


def test_sets_that_outgrow_the_hash_table_are_a_plain_searchs():
    graph, round_ = random_graph(30_000, 90_000), range(5)
    sets = instance_of(graph, p=1).rr_generator.generate(STREAM, round_, round_)
    offsets, followings, _ = graph.followings
    matrix = sparse.csr_array((np.ones(graph.arcs), followings, offsets), (graph.accounts,) * 2)
    assert len(sets.members) > 2**16
    for number, root in enumerate(sets.roots):
        expected = csgraph.breadth_first_order(matrix, root, return_predecessors=False)
        assert np.array_equal(np.sort(sets.members[sets.sets == number]), np.sort(expected))


@pytest.mark.parametrize("count", [50, 2**17, 2**20 - 1])
def test_grouping_is_a_stable_sort_with_few_keys_or_many(count):
    keys = np.random.default_rng(0).choice([0, 1, count // 3, count - 2, count - 1], 500)
    offsets, grouped = group_by(keys.astype(np.int32), np.arange(500, dtype=np.int32), count)
    assert np.array_equal(grouped, np.argsort(keys, kind="stable"))
    assert np.array_equal(np.diff(offsets), np.bincount(keys, minlength=count))
