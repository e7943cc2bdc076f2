"""Counts on arcs, from a column or from repeated rows."""

import io
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import reachcurve
from reachcurve.io.build import builder
from reachcurve.runtime.resources import Resources
from tests.support.graphs import arcs_of, batch_of, graph_from, rows_of


def counts_of(graph):
    """{(followee, follower): count}, checked to be the same from both sides."""
    ones = [1] * graph.arcs
    counts = dict(zip(arcs_of(graph), graph.follower_counts.tolist() or ones, strict=True))
    turned = zip(arcs_of(graph, "followings"), graph.following_counts.tolist() or ones, strict=True)
    assert counts == {(b, a): count for (a, b), count in turned}
    assert (
        graph.info.has_counts == (set(counts.values()) != {1}) == bool(len(graph.follower_counts))
    )
    return counts


def load(tmp_path, text, direction="flows", **options):
    (tmp_path / "rows").write_bytes(text.encode() if isinstance(text, str) else text)
    return reachcurve.load(tmp_path / "rows", direction, **options)


@pytest.mark.parametrize("direction", ["flows", "undirected"])
@pytest.mark.parametrize("run_length", [61, 10**6])
@pytest.mark.parametrize("accounts", [12, 400])
def test_counts_add_up_over_batches_and_sorted_runs(monkeypatch, direction, run_length, accounts):
    monkeypatch.setattr(builder, "_run_length", lambda *_: run_length)
    random, batches, given = np.random.default_rng(accounts), [], Counter()
    for has_column in (False, True, False):
        rows = [tuple(map(str, row)) for row in random.integers(accounts, size=(700, 2))]
        counts = random.choice(np.uint32([1, 1, 1, 2, 70] if has_column else [1]), len(rows))
        batches.append(replace(batch_of(rows), count=counts if has_column else None))
        for (a, b), count in zip(rows, counts.tolist(), strict=True):
            if a != b:
                given[a, b] += count
    if direction == "undirected":
        given |= Counter({(b, a): count for (a, b), count in given.items()})  # the larger
    graph = graph_from(rows_of(batches, direction), resources=Resources(1, 10**6))
    assert counts_of(graph) == given


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("a b 3\nb c 1\n", {}, 3),
        ("a b\nb c\na b\n", {}, 2),
        ("from,to,year,Weight\na,b,2020,3.0\na,b,2021,4\n", {}, 7),
        ("from,to,retweets\na,b,3\n", {}, 3),
        ("from,to,x,y\na,b,3,5\n", {"count": "y"}, 5),
        ("a b {'weight': 3}\n", {}, 3),
        (",a,b\na,0,3\nb,0,0\n", {}, 3),
        ("from;to;count\na;b;2.000\nb;c;7\n", {}, 2000),
        ("from;to;count\na;b;2.000\nb;c;7.000\n", {}, 2),
        ("a b 3\n", {"count": "none"}, 1),
        ("a b 1700000000\nb c 1700000001\n", {}, 1),
        ("a b 0.5\n", {}, 1),
        ("from,to,rating\na,b,3\n", {}, 1),
        ("from,to,text,retweet_count\na,b,hi,3\n", {}, 1),
        ("a b\nb a\n", {"direction": "undirected"}, 1),
        ("a b 3\nb a 3\n", {"direction": "undirected"}, 3),
    ],
)
def test_what_is_taken_for_a_count(tmp_path, text, options, count):
    assert counts_of(load(tmp_path, text, **options))["a", "b"] == count


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek])
def test_whole_weights_of_a_graph_file_are_counts(tmp_path, write):
    write(nx.DiGraph([("a", "b", {"weight": 3}), ("b", "c")]), file := io.BytesIO())
    assert counts_of(load(tmp_path, file.getvalue())) == {("a", "b"): 3, ("b", "c"): 1}


def test_a_column_that_proves_to_be_no_counts(tmp_path):
    text = "a b 2\n" * 1500 + "b c -1\n"
    graph = load(tmp_path, text)
    assert counts_of(graph) == {("a", "b"): 1500, ("b", "c"): 1}
    assert "'-1' on line 1,501" in graph.info.report.warnings[0]
    with pytest.raises(reachcurve.FormatError, match="no count"):
        load(tmp_path, text, count=3)
