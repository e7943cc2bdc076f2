import numpy as np
import polars as pl
import pytest

from reachcurve.io.build.interning import Interner
from tests.support.graphs import graph_of

LONG = "1" + "0" * 5000
IN_ORDER = [
    *("-" + LONG, *map(str, range(-300, 300)), str(2**63), str(2**64 - 1), str(2**64), LONG),
    *("-0", "007", "1.5", "NA", *(f"user{number:03}" for number in range(500)), "é", "𝄞"),
]
UNKNOWN = ["-301", "300", str(2**64 - 2), str(2**65), "07", "", "user", "\ud800", "𝄢", "7\n"]


@pytest.fixture(scope="module")
def graph():
    return graph_of([], accounts=IN_ORDER[::-1])


def test_numbers_come_by_value_and_then_the_rest_by_code_point(graph):
    assert graph.ids.labels(np.arange(graph.accounts)) == IN_ORDER


def test_ids_are_found_singly_and_in_bulk(graph):
    expected = [*range(len(IN_ORDER)), *[-1] * len(UNKNOWN)]
    assert graph.ids.find(IN_ORDER + UNKNOWN).tolist() == expected
    assert [graph.ids.find([label])[0] for label in IN_ORDER + UNKNOWN] == expected


def test_nothing_is_found_in_the_part_of_a_table_that_is_empty():
    assert graph_of([(1, 2)]).ids.find(["a", "2", "-1"]).tolist() == [-1, 1, -1]
    assert graph_of([("a", "b")]).ids.find(["1", "b"]).tolist() == [-1, 1]


def test_asking_for_none_gives_none(graph):
    assert graph.ids.labels(np.empty(0, np.int32)) == []
    assert graph.ids.find([]).shape == (0,)


def test_an_unknown_account_number_never_gets_another_accounts_id(graph):
    for account in (-1, graph.accounts):
        with pytest.raises(IndexError):
            graph.ids.labels(np.array([account]))


def test_texts_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(pl.Series, "hash", lambda self: pl.Series(np.zeros(len(self), np.uint64)))
    interner = Interner(of_text=True)
    assert interner.number(pl.Series(["ab", "a", "ba", "", "ab"])).tolist() == [0, 1, 2, 3, 0]
    assert interner.number(pl.Series(["", "ba", "abc"] * 30)).tolist() == [3, 2, 4] * 30


@pytest.mark.parametrize("dtype", [pl.UInt64, pl.String])
def test_numbers_outlive_the_growth_of_the_table(dtype):
    labels = pl.Series(np.arange(1_300_000, dtype=np.uint64) << np.uint64(32)).cast(dtype)
    interner = Interner(of_text=dtype == pl.String)
    for end in (1, 1000, 1_100_000, len(labels)):
        assert np.array_equal(interner.number(labels[:end]), np.arange(end))
