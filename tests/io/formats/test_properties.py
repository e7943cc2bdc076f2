"""Each parser that we wrote, against random graphs that another program has written."""

import contextlib
import csv
import io
import json
from unittest import mock

import networkx as nx
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io

from reachcurve.io.formats import scanning, text
from reachcurve.runtime.errors import FormatError
from tests.io.formats import test_graph_formats as samples
from tests.io.formats.support import read, refusal, seeded

numbers = st.one_of(st.integers(0, 9), st.integers(0, 2**65)).map(str)
words = st.text("abcé0179_#'", min_size=1, max_size=5).filter(lambda word: word[0] != "#")
awkward = st.text('ab0 ,;\t"#\nЖ', max_size=5).map(lambda middle: f"x{middle}x")
probabilities = st.floats(0, 1)


@st.composite
def graphs(draw, names=words, directed=None):
    graph = nx.DiGraph() if directed or (directed is None and draw(st.booleans())) else nx.Graph()
    nodes = draw(st.lists(names, min_size=2, max_size=8, unique=True))
    graph.add_nodes_from(nodes)
    ends = st.sampled_from(nodes)
    graph.add_weighted_edges_from(draw(st.lists(st.tuples(ends, ends, probabilities), min_size=1)))
    return graph


def saved(write, graph, **options):
    buffer = io.BytesIO()
    write(graph, buffer, **options)
    return buffer.getvalue()


def assert_same(result, graph):
    assert result.accounts == set(graph)
    assert result.arcs == set(graph.to_directed().edges)
    assert result.probabilities == [graph.edges[row]["weight"] for row in result.rows]


@seeded
@given(
    st.lists(st.tuples(*[st.one_of(numbers, words, awkward)] * 2, probabilities), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(128, 200),
)
def test_delimited_text_in_chunks_of_any_size(rows, delimiter, end, encoding, quoting, chunk):
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([("source", "target", "p"), ("0", "0", 0), *rows])
    with mock.patch.object(text, "CHUNK_BYTES", chunk):
        result = read(buffer.getvalue().encode(encoding))
    assert result.rows[1:] == [row[:2] for row in rows]
    assert result.probabilities[1:] == [row[2] for row in rows]


@pytest.mark.slow
@settings(seeded, max_examples=200)
@given(
    st.sampled_from(", \t"),
    st.sampled_from(["1", "a"]),
    st.lists(
        st.tuples(
            *[st.one_of(numbers, st.text('01a+ \t,"#%\xa0', max_size=3))] * 2,
            st.sampled_from([None, "0.5", "1", "", " ", '""', "#"]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_the_fast_path_agrees_with_the_careful_one(delimiter, first, rows):
    width = 2 + (rows[0][2] is not None)
    table = [("source", "target", "p")[:width], *[(first, "2", "1")[:width]] * 3, *rows]
    data = "".join(delimiter.join(c for c in row if c is not None) + "\n" for row in table)

    def outcome():
        try:
            result = read(data, delimiter=delimiter)
        except FormatError as error:
            return str(error)
        return result.rows, result.probabilities, result.source.probability_refusal, result.warnings

    fast = outcome()
    with mock.patch.object(scanning, "scan_regular", return_value=None):
        assert fast == outcome()


def test_clean_blocks_take_the_fast_path():
    clean = ["# c\n1 2\n3 4\n", "1\t2\t0.5\r\n", 'from,to\n"a", b\n', "1  2 \n", "1 2 {}\n"]
    with mock.patch.object(scanning, "read_records", side_effect=AssertionError):
        assert [len(read(data).rows) for data in clean] == [2, 1, 1, 1, 1]


@seeded
@given(st.integers(3, 400), st.integers(64, 200), st.sampled_from(["\n", "\r\n", "\r"]))
def test_a_malformed_row_is_found_on_its_line(line, chunk, end):
    lines = [f"{n} {n + 1}" for n in range(400)]
    lines[line - 1] = "7"
    with mock.patch.object(text, "CHUNK_BYTES", chunk):
        assert f"Line {line} has 1 cell" in str(refusal(end.join(lines)))


def test_a_late_row_can_change_the_type_the_encoding_and_the_probabilities():
    data = b"1 2 1\n" * 100 + "007 é 5\n".encode("cp1252")
    with mock.patch.object(text, "CHUNK_BYTES", 64):
        result = read(data)
    assert result.rows == [("1", "2")] * 100 + [("007", "é")]
    assert "on line 101" in result.source.probability_refusal


@seeded
@given(graphs(st.one_of(words, awkward.filter(str.isprintable))), st.sampled_from(range(4)))
def test_documents(graph, format):
    writers = [nx.write_graphml_xml, nx.write_gexf, nx.write_gml]
    data = saved(writers[format], graph) if format < 3 else json.dumps(nx.node_link_data(graph))
    assert_same(read(data), graph)


@seeded
@given(graphs(st.text("ab7 ", max_size=4).map(lambda middle: f"x{middle}x")))
def test_pajek(graph):
    assert_same(read(saved(nx.write_pajek, graph)), graph)


@seeded
@given(graphs(directed=True))
def test_adjacency_lists_and_rows_with_attributes(graph):
    result = read(saved(nx.write_adjlist, graph))
    assert (result.accounts, result.arcs) == (set(graph), set(graph.edges))
    graph.remove_nodes_from(list(nx.isolates(graph)))
    assert_same(read(saved(nx.write_edgelist, graph), header=False), graph)


def numbered(graph):
    return nx.relabel_nodes(graph, {node: str(n) for n, node in enumerate(graph, 1)})


@seeded
@given(graphs())
def test_matrix_market(graph):
    buffer = io.BytesIO()
    symmetry = "general" if graph.is_directed() else "symmetric"
    for *_, data in graph.edges(data=True):
        data["weight"] = round(data["weight"] * 63 + 1) / 64
    scipy_io.mmwrite(buffer, nx.to_scipy_sparse_array(graph), symmetry=symmetry)
    assert_same(read(buffer.getvalue()), numbered(graph))


@seeded
@given(graphs(directed=False), st.integers(0, 2))
def test_metis(graph, account_weights):
    graph = numbered(graph)
    lines = [f"{len(graph)} {graph.size()} {'011' if account_weights else '1'}"]
    lines[0] += " 2" * (account_weights == 2)
    for node in graph:
        cells = [f"{other} {data['weight']}" for other, data in graph[node].items()]
        lines.append(" ".join(["9"] * account_weights + cells))
    assert_same(read("\n".join(lines) + "\n", format="metis"), graph)


def parquet_sample():
    buffer = io.BytesIO()
    pl.DataFrame({"from": ["a", "b"], "to": [1, 2]}).write_parquet(
        buffer, compression="uncompressed"
    )
    return buffer.getvalue()


SAMPLES = [
    *(sample.encode() for sample in (samples.GRAPHML, samples.GEXF, samples.PAJEK, samples.GML)),
    b'Title\nfollower,followee,p\n"a",b,0.5\nb,c,1\n',
    b"% sym\n% 2 3 3\n3 2\n1 2 {'weight': 1}\n2 3 {}\n",
    b"3 2\n1 2\n2 3\n",
    b"3 2 1\n2 1\n1 1 3 1\n2 1\n",
    b"a b c\nb c\nc\n",
    b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0.5\n2 1 1\n",
    b"%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    b'{"nodes": [{"id": 1}, {"id": "b"}], "links": [{"source": 1, "target": "b", "p": 1}]}',
    parquet_sample(),
]
PIECES = [b"", b"\xff", b"\xc2\xb2", b"9" * 30, *(bytes([byte]) for byte in b'\n ",#*[]{}<0-;\t')]


@settings(seeded, max_examples=250)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(data, edits):
    for share, cut, piece in edits:
        start = int(share * len(data))
        data = data[:start] + piece + data[start + cut :]
    with contextlib.suppress(FormatError):
        result = read(data)
        assert result.accounts and "" not in result.accounts
        assert all(0 <= value <= 1 for value in result.probabilities or ())
