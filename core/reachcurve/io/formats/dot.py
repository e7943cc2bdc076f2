"""Graphviz's DOT, through pydot."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydot.dot_parser import GraphParser
from pyparsing import ParseBaseException

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

_DEFAULTS = ("node", "edge", "graph")  # statements that pydot lists among the nodes
_ID = re.compile(r'"((?:[^"\\]|\\.)*)"|[^:]*', re.DOTALL)  # what follows a colon is a port


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    source = b"".join(text.document())
    if len(source) > limits.DOT_BYTES:
        raise FormatError(
            f"DOT files are read up to a limit of {limits.megabytes(limits.DOT_BYTES)}. Convert it "
            "with Graphviz's gv2gml, or export an edge list."
        )
    try:  # not `graph_from_dot_data`, which prints its errors and ignores what it cannot read
        graphs = list(GraphParser.parser.parse_string(source.decode(), parse_all=True))
    except ParseBaseException as error:
        raise FormatError(
            f"The DOT file is malformed or truncated on line {error.lineno:,}. Correct it."
        ) from None
    except RecursionError:
        raise FormatError("The DOT file is nested too deeply. Export an edge list.") from None
    if len(graphs) != 1:
        raise FormatError("The DOT file holds several graphs. Save the one you want by itself.")
    document = Document(context, unit="item")
    _collect(graphs[0].obj_dict, document)
    yield from document.batches(undirected=graphs[0].get_type() == "graph")


def _collect(graph: Mapping[str, Any], document: Document) -> list[str]:
    """Add a graph or a subgraph, and return its nodes: `a -> {b c}` is an edge to each."""

    def nodes_of(end: Any) -> list[str]:
        if isinstance(end, Mapping):
            return _collect(end, document)
        document.labels.setdefault(id := _unquoted(str(end)), None)
        return [id]

    members = []
    for name, statements in graph["nodes"].items():
        if name not in _DEFAULTS:
            members += (ids := nodes_of(name))
            for attributes in map(_attributes, statements):
                document.labels[ids[0]] = attributes.pop("label", document.labels[ids[0]])
                document.describe_node(ids[0], attributes)
    for statements in graph["subgraphs"].values():
        members += [id for subgraph in statements for id in _collect(subgraph, document)]
    for statements in graph["edges"].values():
        for edge in statements:
            firsts, seconds = map(nodes_of, edge["points"])
            members += firsts + seconds
            attributes = _attributes(edge)
            mutual = attributes.get("dir") == "both" or None
            for first in firsts:
                for second in seconds:
                    document.add_edge(first, second, document.edges + 1, mutual, attributes)
    return list(dict.fromkeys(members))


def _attributes(statement: Mapping[str, Any]) -> dict[str, str]:
    return {name: _unquoted(str(value)) for name, value in statement["attributes"].items()}


def _unquoted(token: str) -> str:
    match = _ID.match(token)
    assert match is not None  # the pattern matches an empty text too
    return match[0] if match[1] is None else match[1].replace('\\"', '"')
