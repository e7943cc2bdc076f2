"""Node-link JSON, as NetworkX, D3, Cytoscape and graphology write it."""

from collections.abc import Iterator
from typing import Any

from reachcurve.io.formats.context import Context
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.labels import label_of
from reachcurve.io.formats.rows import RowBatch
from reachcurve.runtime.errors import FormatError

WRAPPERS = ("data", "attributes", "metadata")
_EXPECTED = 'Node-link JSON is {"nodes": [{"id": …}], "links": [{"source": …, "target": …}]}'


def is_node_link(top: Any) -> bool:
    if isinstance(top, list):  # of links; only these say of themselves that they are undirected
        return any({"directed", "undirected"} & fields_of(item).keys() for item in top)
    return not {"links", "edges", "nodes"}.isdisjoint(_graph(top))


def read(top: Any, context: Context) -> Iterator[RowBatch]:
    graph = _graph(top)
    links = graph.get("links", graph.get("edges"))
    nodes = graph.get("nodes", [])
    if isinstance(nodes, dict):  # JSON Graph Format keys them by id
        nodes = [fields_of(node) | {"id": id} for id, node in nodes.items()]
    if not isinstance(links, list) or not isinstance(nodes, list):
        raise FormatError(f"The JSON has no list of links or edges. {_EXPECTED}.", "format")
    links = [_link(link) for link in links]
    nodes = [fields_of(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    ids = [label_of(node.get("id", node.get("key", node.get("name")))) for node in nodes]
    by_position = _links_count_nodes(links, nodes, ids)

    document = Document(context, unit="item")
    for position, (id, node) in enumerate(zip(ids, nodes, strict=True)):
        label = label_of(node.get("label", node.get("name")))
        if by_position:
            id, label = str(position), id or label
        document.add_node(id, label, position + 1)
        document.describe_node(id, {k: v for k, v in node.items() if k not in ("id", "key")})
    for position, link in enumerate(links, 1):
        ends = (_end(link, "source", "from"), _end(link, "target", "to"))
        mutual = True if link.get("undirected") is True or link.get("directed") is False else None
        document.add_edge(label_of(ends[0]), label_of(ends[1]), position, mutual, link)
    undirected = (
        graph.get("directed") is False
        or fields_of(graph.get("options")).get("type") == "undirected"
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


def fields_of(item: Any) -> dict[str, Any]:
    """An object's own fields, and those that some writers keep one level down."""
    if not isinstance(item, dict):
        return {}
    for inner in WRAPPERS:
        if isinstance(item.get(inner), dict):
            item = item[inner] | item
    return dict(item)


def _link(item: Any) -> dict[str, Any]:
    if isinstance(item, list) and len(item) in (2, 3):
        return dict(zip(("source", "target", "weight"), item, strict=False))
    return fields_of(item)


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
