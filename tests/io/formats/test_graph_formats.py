import json

import pytest

from tests.io.formats.support import both_ways, pairs, read, refusal

GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="name"/>
  <key id="d1" for="edge" attr.name="probability"><default>0.25</default></key>
  <graph edgedefault="directed">
    <edge source="n0" target="n1"><data key="d1">0.5</data></edge>
    <node id="n0"><data key="d0">a</data></node>
    <node id="n1"><data key="d0">b</data></node>
    <node id="n2"><data key="d0">c</data></node>
    <node id="n3"><data key="d0">d</data></node>
    <edge source="n1" target="n2" directed="false"/>
  </graph>
</graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed">
  <attributes class="edge"><attribute id="0" title="p"><default>0.25</default></attribute>
  </attributes>
  <nodes><node id="0" label="a"/><node id="1" label="b"/><node id="2" label="c"/>
    <node id="3" label="d"/></nodes>
  <edges>
    <edge source="0" target="1" weight="9"><attvalues><attvalue for="0" value="0.5"/></attvalues>
    </edge>
    <edge source="1" target="2" type="mutual"/>
  </edges>
</graph></gexf>"""
PAJEK = """% a comment
*Partition kinds
*Vertices 4
1
*Network four
*Vertices 4
1 "a" 0.1 0.2
2 b
3 "c"
4 "d"
*Arcs :1 "likes"
1 2 0.5 c Blue
*Edges
2 3 0.25
"""
GML = """Creator "us [ really ]"
graph [ directed 1 # a comment
  node [ id 1 label "&#97;" graphics [ id 9 ] ] node [ id 2 label "b" ] node [ id 3 label "c" ]
  edge [ source 1 target 2 value 0.5 ] edge [ source 1 target 2 value 0.5 ]
]"""
BANNER = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("text", "format"), [(GRAPHML, "graphml"), (GEXF, "gexf"), (PAJEK, "pajek")]
)
def test_mixed_edges_labels_defaults_and_isolated_accounts(text, format):
    result = read(text, filename="misleading.csv")
    assert result.source.format == format
    assert result.arcs == set(pairs("ab bc cb"))
    assert result.accounts == set("abcd")
    assert result.probabilities == [0.5, 0.25]


def test_ids_can_name_the_accounts_instead_of_labels():
    assert read(GEXF, source="id").accounts == set("0123")


def test_labels_that_collide_are_not_used():
    result = read(GEXF.replace('label="d"', 'label="a"'))
    assert result.accounts == set("0123")
    assert "share a label" in result.warnings


def test_xml_is_decoded_as_it_declares():
    text = GRAPHML.replace("?>", ' encoding="koi8-r"?>').replace(">a<", ">я<")
    assert "я" in read(text.encode("koi8-r")).accounts


@pytest.mark.parametrize(
    ("text", "format", "arcs", "accounts"),
    [
        (GML, "gml", set(pairs("ab")), "abc"),
        (GML.replace("directed 1", ""), "gml", both_ways("ab"), "abc"),
        ("*Vertices 4\n*Arcslist\n1 2 3\n*Edges\n", "pajek", set(pairs("12 13")), "1234"),
        ("*vertices 2\n*matrix\n0 1\n0 0\n", "pajek", set(pairs("12")), "12"),
        ("*Vertices 3 1\n*Matrix\n0 1\n", "pajek", set(pairs("13")), "123"),
        ("% c\n4 2\n2\n1 4\n% c\n\n2\n", "metis", both_ways("12 24"), "1234"),
        ("4 2 011 2\n7 7 2 5\n7 7 1 5 3 6\n7 7 2 6\n7 7\n", "metis", both_ways("12 23"), "1234"),
        ("4 2\n2\n1 3\n2", "metis", both_ways("12 23"), "1234"),
        (BANNER + "coordinate pattern general\n3 3 1\n2 1\n", "mtx", set(pairs("21")), "123"),
        (BANNER[1:] + "coordinate real symmetric\n%\n2 2 1\n2 1 3\n", "mtx", both_ways("12"), "12"),
        (BANNER + "array real general\n2 2\n0\n0.5\n0\n0\n", "mtx", set(pairs("21")), "12"),
        (BANNER + "array real symmetric\n2 2\n0\n0.5\n0\n", "mtx", both_ways("12"), "12"),
        ("a b c\nb c\nc\nd\n", "adjlist", set(pairs("ab ac bc")), "abcd"),
        ("a: b, c\nd:\n", "adjlist", set(pairs("ab ac")), "abcd"),
    ],
)
def test_content_alone_tells_the_format(text, format, arcs, accounts):
    result = read(text)
    assert (result.source.format, result.arcs, result.accounts) == (format, arcs, set(accounts))


def test_the_name_decides_what_content_cannot():
    square = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    assert refusal(square).field == "format"
    assert read(square, filename="square.graph").arcs == both_ways("12 23 34 41")
    assert read("3 2\n0 1\n1 2\n", filename="path.graph").arcs == set(pairs("01 12"))
    assert read("1 2 3\n2 3 1\n", filename="x.adjlist").rows == pairs("12 13 23 21")


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [{"id": c} for c in "abc"], "edges": [{"source": "a", "target": "b"}]},
        {"nodes": [{"name": c} for c in "abc"], "links": [{"source": 0, "target": 1}]},
        {"nodes": [{"id": c} for c in "abc"], "links": [{"source": 0, "target": 1}]},
        {"graph": {"nodes": {c: {} for c in "abc"}, "edges": [{"from": "a", "to": "b"}]}},
        {
            "elements": {
                "nodes": [{"data": {"id": c}} for c in "abc"],
                "edges": [{"data": {"source": "a", "target": "b"}}],
            }
        },
    ],
)
def test_dialects_of_node_link_json(document):
    result = read(json.dumps(document))
    assert (result.arcs, result.accounts) == ({("a", "b")}, set("abc"))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (GRAPHML[:-20], {}, "truncated"),
        (GRAPHML.replace("</key>", ""), {}, "malformed on line"),
        (GRAPHML.replace(' target="n1"', ""), {}, "line 6 lacks its source or target"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', {}, "entities are never expanded"),
        ("<graphml><graph/><graph/></graphml>", {}, "second graph"),
        ("<graphml>" + "<a>" * 200, {}, "nested deeper"),
        (GRAPHML, {"delimiter": ","}, "`delimiter` does not apply"),
        (GEXF, {"probability": "chance"}, "No edge has the attribute 'chance'"),
        (GML[:-1], {}, "truncated"),
        ("graph [\n" + "a [ " * 200, {}, "nested deeper"),
        ("graph [\n node [ id ] ]", {}, "Line 2"),
        ('{"links": [', {}, "malformed or truncated"),
        ('{"links": [], "x": ' + "[" * 200 + "]" * 200 + "}", {}, "nested deeper"),
        ("[" * 100_000, {}, "nested deeper"),
        ('{"a": 1}', {}, "no list of links"),
        ("*Vertices 2\n*Arcs\n1 3\n", {}, "Line 3"),
        ("*Vertices 2\n*Matrix\n0 1\n", {}, "truncated"),
        ("*Vertices 99999999999\n", {}, "declares 99,999,999,999 accounts"),
        ("3 2\n2\n", {"format": "metis"}, "truncated"),
        ("2 1\n2\n\n", {"format": "metis"}, "both its ends"),
        ("2 1\n3\n1\n", {"format": "metis"}, "Line 2"),
        (BANNER + "coordinate pattern general\n3 3 2\n2 1\n", {}, "truncated"),
        (BANNER + "coordinate pattern general\n3 3 1\n0 1\n", {}, "line 3"),
        (BANNER + "coordinate pattern general\n3 4 1\n2 1\n", {}, "bipartite"),
        (BANNER + "coordinate pattern general\n2 1\n", {}, "size line"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_faulty_file_is_refused_with_its_cause(text, options, words):
    assert words in str(refusal(text, **options))
