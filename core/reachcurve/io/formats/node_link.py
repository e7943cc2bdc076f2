"""Node-link JSON, as NetworkX, D3, Cytoscape and graphology write it."""

import json
from collections.abc import Iterator
from typing import Any

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.labels import label_of
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

_EXPECTED = 'Node-link JSON is {"nodes": [{"id": …}], "links": [{"source": …, "target": …}]}'


def parse(text: Text) -> Any:
    too_deep = FormatError(f"The JSON is nested deeper than the limit of {limits.NESTING}.")
    try:
        top = json.loads(b"".join(text.document()))
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        raise FormatError(
            f"The JSON is malformed or truncated on line {error.lineno:,}, column {error.colno:,}: "
            f"{error.msg}. Correct it, or set `format` if it is not JSON."
        ) from None
    except ValueError:
        raise FormatError("The JSON holds a number with thousands of digits. Quote it.") from None
    level = [top]
    for _ in range(limits.NESTING + 1):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    if level:
        raise too_deep
    return top


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    graph = _graph(parse(text))
    links = graph.get("links", graph.get("edges"))
    nodes = graph.get("nodes", [])
    if isinstance(nodes, dict):  # JSON Graph Format keys them by id
        nodes = [_fields(node) | {"id": id} for id, node in nodes.items()]
    if not isinstance(links, list) or not isinstance(nodes, list):
        raise FormatError(f"The JSON has no list of links or edges. {_EXPECTED}.", "format")
    links = [_link(link) for link in links]
    nodes = [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    ids = [label_of(node.get("id", node.get("key", node.get("name")))) for node in nodes]
    by_position = _links_count_nodes(links, nodes, ids)

    document = Document(context, unit="item")
    for position, (id, node) in enumerate(zip(ids, nodes, strict=True)):
        label = label_of(node.get("label", node.get("name")))
        if by_position:
            id, label = str(position), id or label
        document.add_node(id, label, position + 1)
    for position, link in enumerate(links, 1):
        ends = (_end(link, "source", "from"), _end(link, "target", "to"))
        mutual = True if link.get("undirected") is True or link.get("directed") is False else None
        document.add_edge(label_of(ends[0]), label_of(ends[1]), position, mutual, link)
    undirected = (
        graph.get("directed") is False or _fields(graph.get("options")).get("type") == "undirected"
    )
    yield from document.batches(undirected)


def _graph(top: Any) -> dict[str, Any]:
    if isinstance(top, list):
        return {"links": top}
    if not isinstance(top, dict):
        return {}
    for wrapper in ("elements", "graph"):
        if "links" not in top and "edges" not in top and isinstance(top.get(wrapper), dict):
            return top | dict(top[wrapper])
    return top


def _fields(item: Any) -> dict[str, Any]:
    """An object's own fields, and those that some writers keep one level down."""
    if not isinstance(item, dict):
        return {}
    for inner in ("data", "attributes", "metadata"):
        if isinstance(item.get(inner), dict):
            item = item[inner] | item
    return dict(item)


def _link(item: Any) -> dict[str, Any]:
    if isinstance(item, list) and len(item) in (2, 3):
        return dict(zip(("source", "target", "weight"), item, strict=False))
    return _fields(item)


def _end(link: dict[str, Any], name: str, other_name: str) -> Any:
    end = link.get(name, link.get(other_name))
    return end.get("id", end.get("name")) if isinstance(end, dict) else end


def _links_count_nodes(
    links: list[dict[str, Any]], nodes: list[dict[str, Any]], ids: list[str]
) -> bool:
    """D3 and early NetworkX refer to a node by its place in the list."""
    ends = [link.get(end) for link in links for end in ("source", "target")]
    if not ends or not all(type(end) is int and 0 <= end < len(nodes) for end in ends):
        return False
    has_ids = any("id" in node or "key" in node for node in nodes)
    return not has_ids or not set(map(str, ends)) <= set(ids)
