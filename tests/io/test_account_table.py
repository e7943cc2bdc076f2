"""The account table that is stored with a graph, and lists of accounts from tables."""

import io
import json
import zipfile

import networkx as nx
import pandas as pd
import polars as pl
import pytest

import reachcurve
from reachcurve.io.accounts.lists import read_account_list
from reachcurve.io.formats.table_reader import read_table

EDGES = pl.DataFrame({"follower": [2, 3, 4, 4], "followee": [1, 1, 1, 2]})
ACCOUNTS = "fans,user_id,name,fee,zip\n3,1,Ann Lee,2.5,007\n1,2,=Bo,NA,010\n2,9,Gone,1,\n"


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "accounts.csv").write_text(ACCOUNTS)
    return reachcurve.load(EDGES, accounts=tmp_path / "accounts.csv")


def rows(graph):
    return [graph.account_table.row(account) for account in range(graph.accounts)]


def test_text_labels_a_result_and_numbers_are_attributes(graph):
    assert "1 account that is not in the graph, such as '9'" in graph.info.report.warnings[0]
    weights = {"attribute": "fee", "default": 10}
    result = reachcurve.run(graph, p=1, budget=2, strategies=["degree"], weights=weights)
    assert result.panels[0].curves[0].mean[0] == 2.5 + 3 * 10
    assert result.panels[0].curves[0].accounts == ["1", "2"]
    assert result.accounts == {
        "1": {"fans": 3, "name": "Ann Lee", "fee": 2.5, "zip": "007"},
        "2": {"fans": 1, "name": "=Bo", "zip": "010"},
    }
    assert "approach Ann Lee (1) and =Bo (2) first" in result.summary()
    with pytest.raises(reachcurve.InputError, match="holds text"):
        reachcurve.run(graph, p=1, weights={"attribute": "name"})


def test_a_table_about_other_accounts_stops_the_import():
    with pytest.raises(reachcurve.InputError, match="not in the graph") as refusal:
        reachcurve.load(EDGES, accounts=pd.DataFrame({"fee": [1, 2]}, index=["x", "y"]))
    assert refusal.value.field == "accounts"


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, "json", None])
def test_node_attributes_become_the_account_table(tmp_path, write):
    source = network = nx.DiGraph([("a", "b")])
    network.nodes["b"].update(city="Oslo", fee=2.5)
    if write:
        source = tmp_path / "graph"
        if write == "json":
            source.write_text(json.dumps(nx.node_link_data(network)))
        else:
            write(network, source)
    assert rows(reachcurve.load(source, "follows")) == [{}, {"city": "Oslo", "fee": 2.5}]


@pytest.mark.parametrize(
    ("nodes", "expected"), [("Id,Label\n1,Ann\n", {"Label": "Ann"}), ("Id,Label\n8,Ann\n", {})]
)
def test_a_node_table_in_an_archive_is_kept_or_named(tmp_path, nodes, expected):
    with zipfile.ZipFile(tmp_path / "graph.zip", "w") as archive:
        archive.writestr("out/edges.csv", EDGES.write_csv())
        archive.writestr("out/nodes.csv", nodes)
    graph = reachcurve.load(tmp_path / "graph.zip")
    assert rows(graph)[0] == expected
    assert ("left out 'out/nodes.csv'" in str(graph.info.report.warnings)) == (not expected)


@pytest.mark.parametrize(
    "text",
    [
        "Ann Lee\nbo\n",
        "Blocked accounts\nAnn Lee\nbo\n",
        "Block list\n\nreason;handle\nspam;Ann Lee\nspam;bo\n;\nagain;bo\n",
        "1,Ann Lee\n2,bo\n",
        '[{"id": 5, "username": "Ann Lee"}, {"id": 6, "username": "bo"}]',
        '{"users": ["Ann Lee", "bo"], "next": null}',
    ],
)
def test_every_form_of_a_list(tmp_path, text):
    graph = reachcurve.load(pl.DataFrame({"follower": ["Ann Lee"], "followee": ["bo"]}))
    (tmp_path / "list").write_text(text)
    assert read_account_list(tmp_path / "list", graph).accounts == ["Ann Lee", "bo"]


def test_lists_go_on_without_outsiders_and_follow_merged_spellings():
    edges = pl.DataFrame({"follower": ["bo", "cy"], "followee": ["@Ann", "ann"]})
    graph = reachcurve.load(edges, merge_ids=True)
    own = pl.DataFrame({"note": ["bo", "x", "y"], "pick": ["@ANN", "zed", "Ann"]})
    result = reachcurve.run(graph, p=1, budget=1, strategies=[], lists={"own": (own, "pick")})
    assert (result.panels[0].curves[0].accounts, result.panels[0].curves[0].mean) == (["ann"], [3])
    assert "lists.own: 1 of 3 accounts is not in the graph" in result.warnings[0]
    with pytest.raises(reachcurve.InputError, match=r"exclude: 'blok\.csv' cannot be opened"):
        reachcurve.run(graph, p=1, exclude="blok.csv")


@pytest.mark.parametrize("write", ["write_csv", "write_parquet", "write_ndjson"])
def test_any_table_is_read_by_column_name_across_parts(tmp_path, write):
    log = pl.DataFrame({"time": [5, 6, 7], "post": ["p", "q", "p"], "account": ["a", "b", "c"]})
    for part in "12":
        getattr(log, write)(file := io.BytesIO())
        (tmp_path / f"part-{part}").write_bytes(file.getvalue())
    with read_table(tmp_path) as reader:
        wanted = {name: reader.table.find(name, "log") for name in ("account", "post", "time")}
        read = pl.concat(pl.DataFrame(rows.cells) for rows in reader.slices(wanted))
    assert read.cast({"time": pl.Int64}).select(log.columns).equals(pl.concat([log, log]))


def test_the_index_of_a_list_from_pandas_is_not_taken_for_its_accounts(graph, tmp_path):
    pd.DataFrame({"user": [4, 3, 2]}).to_csv(tmp_path / "list.csv")
    listed = read_account_list(tmp_path / "list.csv", graph)
    assert (listed.accounts, listed.warnings) == (["4", "3", "2"], [])
