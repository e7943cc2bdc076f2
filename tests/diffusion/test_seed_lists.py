"""The lists' rules and the sums of their reach, against plain Python."""

from itertools import product

import numpy as np
import pytest

from reachcurve.backends.cpu import scoring
from reachcurve.diffusion.reach_sums import from_digits, merged, sums_of
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.progress import silent
from tests.support.graphs import graph_of
from tests.support.seed_lists import lists_of


def lone_accounts(count):
    return graph_of([], accounts=range(count))


def test_a_shuffled_order_tries_everyone_once_in_each_order_equally_often():
    lists, realizations = lists_of(lone_accounts(4), 3000, ["shuffled"], 5, orders=2)
    lists.coins.follow_back.base[:] = 1
    [(starts, attempts)] = lists.starts([realizations])
    rows, counts = np.unique(starts.accounts.reshape(-1, 5), axis=0, return_counts=True)
    assert (rows[:, 0] == lists.orders[0].accounts[0]).all()
    assert (np.sort(rows) == [NOBODY, 0, 1, 2, 3]).all()
    assert counts == pytest.approx([1000] * 6, rel=0.1)
    assert attempts.tolist() == [[6000, 12000, 18000, 24000, 24000]]


@pytest.mark.parametrize(("size", "followers"), [(1, []), (32, [0, 1])])
def test_sums_are_exact_at_the_largest_weights(size, followers):
    lists, _ = lists_of(lone_accounts(9), 5, steps=3, size=size, followers=followers, orders=16)
    gains = np.random.default_rng(0).integers(2**44 // 5, size=(5 * size, 33, len(followers) + 3))
    reach = gains.cumsum(axis=2)
    sums = sums_of(lists, reach, size, np.zeros((3, 3), np.int64))
    whole = np.insert(reach, 0, 0, axis=2)[:, :, -4:].astype(object)
    measures = [whole, whole - whole[:, :, :1]][: lists.measures]
    for (measure, curves), (group, columns) in product(*map(enumerate, (measures, lists.groups))):
        outcomes, at = curves[:, columns].reshape(5, size, -1, 4).sum(axis=1), (measure, group)
        totals = outcomes.sum(axis=1)
        assert from_digits(sums.totals[at]).tolist() == totals.sum(axis=0).tolist()
        assert from_digits(sums.squares[at]).tolist() == (totals**2).sum(axis=0).tolist()
        assert sums.lowest[at].tolist() == outcomes.min(axis=(0, 1)).tolist()
        assert sums.ends[at].tolist() == totals[:, -1].tolist()
        assert (sums.highest[at], sums.largest_step[at]) == (
            outcomes.max(),
            np.diff(outcomes).max(),
        )


def test_sums_do_not_depend_on_how_the_samples_are_split(monkeypatch):
    lists, realizations = lists_of(lone_accounts(40), 9, size=3, followers=[7], hub=2, orders=2)

    def score(part):
        def reach_of(starts, progress):
            return np.cumsum(starts.retweets * (starts.accounts.astype(np.int64) << 33), axis=2)

        return scoring.score_in_blocks(lists, part, reach_of, silent)

    together = score(realizations)
    apart = merged(score(realizations.part(rows)) for rows in (range(2), range(2, 9)))
    monkeypatch.setattr(scoring, "_STEPS_AT_ONCE", 1)
    for found in (apart, score(realizations)):
        np.testing.assert_equal(found._asdict(), together._asdict())
