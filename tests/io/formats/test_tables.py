"""Parquet, Arrow, workbooks and Python objects."""

import gzip
import io
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from reachcurve.runtime.errors import InputError
from tests.io.formats.support import both_ways, pairs, read, refusal

FRAME = pl.DataFrame(
    {
        "tags": [[1], []],
        "followee": ["007", "NA"],
        "follower": pl.Series([2**63, 7], dtype=pl.UInt64),
        "weight": [0.5, 0.25],
    }
)
ROWS = [(str(2**63), "007"), ("7", "NA")]


def written(frame, method):
    buffer = io.BytesIO()
    getattr(frame, method)(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book, "save")


@pytest.mark.parametrize(
    "source",
    [
        written(FRAME, "write_parquet"),
        gzip.compress(written(FRAME, "write_parquet")),
        written(FRAME, "write_ipc"),
        written(FRAME, "write_ipc_stream"),
        written(FRAME.cast({"followee": pl.Categorical}), "write_parquet"),
        FRAME,
        FRAME.lazy(),
        FRAME.to_arrow(),
        FRAME.to_pandas(),
        FRAME.to_pandas().astype({"followee": "category", "follower": object}),
    ],
    ids=range(10),
)
def test_typed_tables(source):
    result = read(source, direction=None)
    assert (result.rows, result.probabilities) == (ROWS, [0.5, 0.25])


@pytest.mark.parametrize("method", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_a_truncated_columnar_file_is_refused(method):
    assert "truncated" in str(refusal(written(FRAME, method)[:-30]))


def test_awkward_columns():
    assert read(pd.DataFrame([[1.0, -2], [3.0, 4]])).rows == [("1", "-2"), ("3", "4")]
    assert read(pd.DataFrame({"from": [1, "a"], "to": ["a", 2.0]})).rows == pairs("1a a2")
    assert "merged" in read(pl.DataFrame({"from": [9.06e17], "to": [1]})).warnings
    assert "missing on row 2" in str(refusal(pd.DataFrame({"from": [1, None], "to": [2, 3]})))
    assert "missing on row 2" in str(refusal(pd.DataFrame({"from": ["a", None], "to": [2, 3]})))
    assert "no account id" in str(refusal(pl.DataFrame({"from": [0.5], "to": [1]})))
    assert "cannot hold" in str(refusal(pl.DataFrame({"from": [{"a": 1}], "to": [1]})))


def test_a_workbook_as_people_keep_it():
    table = [[], [None, "Our graph"], [None, "Follower", "Followee", "p"]]
    table += [[None, 1, "007", 0.5], [], [None, " NA ", 1.0, "0,25"]]
    result = read(workbook(Notes=[["Made in", "May"]], Data=table), direction=None)
    assert (result.rows, result.probabilities) == ([("1", "007"), ("NA", "1")], [0.5, 0.25])
    assert result.source.detected["sheet"] == "Data"


def test_workbook_faults():
    table = [["source", "target"], ["a", "b"]]
    assert "ruined" in read(workbook(A=[*table, [906123456789012345, "a"]])).warnings
    assert "missing on row 4" in str(refusal(workbook(A=[[], *table, [None, "c"]])))
    assert "'A', 'B'" in str(refusal(workbook(A=table, B=table)))
    assert read(workbook(A=[*table, ["x", "y"]], Edges=table)).rows == pairs("ab")
    assert "empty" in str(refusal(workbook(A=[])))
    assert "truncated" in str(refusal(workbook(A=table)[:-100]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'r="B1"', b'r="XFD1048576"', "cells"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "entity"),
    ],
)
def test_workbook_limits(old, new, words):
    original, altered = zipfile.ZipFile(io.BytesIO(workbook(A=[["a", "b"]]))), io.BytesIO()
    with zipfile.ZipFile(altered, "w") as archive:
        for name in original.namelist():
            archive.writestr(name, original.read(name).replace(old, new))
    assert words in str(refusal(altered.getvalue()))


def test_networkx_graphs():
    graph = nx.MultiDiGraph([(1, "a", {"weight": 0.5}), (1, "a", {"weight": np.float32(0.25)})])
    graph.add_node("z")
    result = read(graph)
    assert (result.rows, result.accounts) == (pairs("1a 1a"), set("1az"))
    assert result.probabilities == [0.5, 0.25]
    assert refusal(graph, direction=None).field == "direction"
    assert read(nx.path_graph(2), direction=None).arcs == both_ways("01")
    assert "both written '1'" in str(refusal(nx.Graph([(1, "1")])))


def test_scipy_matrices():
    result = read(sparse.csr_array(([0.5, 0.0], ([1, 0], [0, 1])), shape=(3, 3)))
    assert (result.rows, result.accounts, result.probabilities) == (pairs("10"), set("012"), [0.5])
    assert "bipartite" in str(refusal(sparse.csr_matrix((2, 3))))


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="cannot be read as a graph"):
        read({"a": "b"})
