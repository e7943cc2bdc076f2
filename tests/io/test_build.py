import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reachcurve.io.build.adjacency import shard_starts
from reachcurve.io.formats.rows import RowBatch
from reachcurve.runtime.errors import CapacityError, FormatError
from reachcurve.runtime.resources import Resources
from tests.io.naive import NaiveGraph
from tests.support.graphs import arcs_of, batch_of, graph_from, graph_of, rows_of

AWKWARD = [
    0,
    7,
    "007",
    "-0",
    "+7",
    "7.0",
    " 7",
    "7\n",
    "NA",
    "",
    "é",
    "\0",
    "𝄞",
    "\uffff",
    "\u0667",
]
AWKWARD += [-1, -9, -10, -(2**70), 2**63, 2**64 - 1, 2**64, 10**20, 9 * 10**19, 10**30]
labels = st.sampled_from(AWKWARD) | st.integers(-3, 12) | st.text(max_size=3)


def assert_equal_to_naive(graph, naive):
    assert graph.ids.labels(np.arange(graph.accounts)) == naive.labels
    for side in ("followers", "followings"):
        assert list(arcs_of(graph, side).items()) == naive.arcs(side)
    report = graph.info.report
    assert (report.self_loops, report.duplicates) == (naive.self_loops, naive.duplicates)
    assert [(top.account, top.followers) for top in graph.info.most_followed] == (
        naive.most_followed()
    )
    disputes = [warning.split()[0] for warning in report.warnings if "different prob" in warning]
    assert disputes == ([f"{naive.disputed:,}"] if naive.disputed else [])


def contents(graph):
    return {path.name: path.read_bytes() for path in graph.folder.iterdir()}


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    rows=st.lists(st.tuples(labels, labels, st.sampled_from([0, -0.0, 0.1, 1])), max_size=40),
    accounts=st.lists(labels, min_size=1, max_size=4),
    direction=st.sampled_from(["flows", "follows", "undirected"]),
    width=st.sampled_from([2, 3]),
)
def test_any_ids_give_the_naive_graph(rows, accounts, direction, width):
    rows = [row[:width] for row in rows]
    graph = graph_of(rows, direction, accounts)
    naive = NaiveGraph(rows, direction, accounts)
    assert_equal_to_naive(graph, naive)
    assert graph.ids.find(naive.labels).tolist() == list(range(graph.accounts))
    assert graph.info.report.rows == len(rows)


@pytest.mark.parametrize(
    ("direction", "width", "spell"),
    [("follows", 2, "{}"), ("flows", 3, "user{}"), ("undirected", 3, "-{}")],
)
def test_spilling_row_order_and_threads_change_no_byte(direction, width, spell):
    random = np.random.default_rng(1)
    ends = (random.pareto(0.7, (40_000, 2)) * 30).astype(int).tolist()
    chances = random.choice([0.1, 0.1, 0.1, 0.3], len(ends)).tolist()
    rows = [(*map(spell.format, pair), p)[:width] for pair, p in zip(ends, chances, strict=True)]
    in_memory = graph_of(rows, direction)
    assert_equal_to_naive(in_memory, NaiveGraph(rows, direction))

    for threads in (1, 3):
        rows = [rows[i] for i in random.permutation(len(rows))]
        batches = [batch_of(rows[start : start + 3001]) for start in range(0, len(rows), 3001)]
        spilled = graph_from(rows_of(batches, direction), resources=Resources(threads, 1))
        assert contents(spilled) == contents(in_memory)


def test_a_number_is_one_account_in_either_type():
    def numbers(*values):
        return pl.Series(values, dtype=pl.UInt64)

    batches = [
        RowBatch(numbers(7, 2**64 - 1, 7), pl.Series(["007", "7", "7"])),
        RowBatch(pl.Series([str(2**64 - 1), "10"]), numbers(7, 9), accounts=numbers(2**63)),
    ]
    graph = graph_from(rows_of(batches))
    rows = [(7, "007"), (2**64 - 1, 7), (7, 7), (2**64 - 1, 7), (10, 9)]
    assert_equal_to_naive(graph, NaiveGraph(rows, accounts=[2**63]))


def test_rows_that_the_file_declares_mutual_give_two_arcs():
    batches = [batch_of([("a", "b")]), batch_of([("b", "c"), ("b", "a")], mutual=True)]
    graph = graph_from(rows_of(batches, "follows"))
    assert list(arcs_of(graph)) == [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")]
    assert graph.info.report.duplicates == 1


def test_a_late_refusal_voids_earlier_probabilities():
    def batches():
        yield batch_of([(1, 2, 0.5)])
        rows.probability_refusal = "Column 3 holds counts."
        rows.warnings.append("Seen late.")
        yield batch_of([(2, 3)])

    rows = rows_of(batches())
    graph = graph_from(rows)
    assert arcs_of(graph) == {("1", "2"): None, ("2", "3"): None}
    assert graph.probability_refusal == "Column 3 holds counts."
    assert not graph.info.has_probabilities
    assert graph.info.report.warnings == ["Seen late."]


def test_probabilities_of_only_some_rows_are_not_used():
    graph = graph_from(rows_of([batch_of([(1, 2)]), batch_of([(2, 3, 0.5)])]))
    assert graph.probability_refusal == "1 of the 2 rows have no probability."
    assert len(graph.followers.probabilities) == len(graph.followings.probabilities) == 0


def test_nothing_at_all_is_refused_and_no_arcs_is_a_warning():
    with pytest.raises(FormatError, match="no rows"):
        graph_of([])
    assert "No account follows" in graph_of([(1, 1)]).info.report.warnings[0]


def test_the_fingerprint_follows_arcs_probabilities_and_counts():
    variants = [[(0, 1)], [(1, 0)], [(0, 1, 0.5)], [(0, 1, 0.25)], [(0, 1)] * 2, [(0, 1)] * 3]
    assert len({graph_of(arcs).fingerprint for arcs in variants}) == len(variants)
    assert graph_of([(0, 1)]).fingerprint == graph_of([(1, 0)], "follows").fingerprint


def test_ids_that_outgrow_the_memory_limit_are_refused():
    handles = pl.Series([f"{number:01000}" for number in range(25_000)])
    with pytest.raises(CapacityError, match="Raise memory_limit") as refusal:
        graph_from(rows_of([RowBatch(handles, handles)]), resources=Resources(1, 10**6))
    assert refusal.value.field == "memory_limit"


def test_shards_cover_the_accounts_with_about_equal_arcs():
    offsets = np.append(0, np.random.default_rng(0).integers(0, 46_000, 10**6).cumsum())
    starts = shard_starts(offsets)
    assert (starts[0], starts[-1]) == (0, 10**6)
    assert offsets[-1] > 2**34
    assert np.abs(np.diff(offsets[starts]) - 2**24).max() < 2 * 46_000
    assert graph_of((a, a + 1) for a in range(8)).shard_starts.tolist() == [0, 2, 4, 6, 9]
    assert graph_of([], accounts=range(3)).shard_starts.tolist() == [0, 3]


def test_a_backend_that_renumbers_columns_changes_no_byte():
    columns = []

    def renumber(column):
        columns.append(column)
        if len(columns) == 2:
            return None
        distinct = column.unique().sort(descending=True)
        return distinct, np.int32([distinct.index_of(label) for label in column])

    rows = [(3, "b"), ("a", 3), (3, 1), ("a", "b")]
    renumbered = graph_from(rows_of([batch_of(rows)]), renumber=renumber)
    assert len(columns) == 2
    assert contents(renumbered) == contents(graph_of(rows))
