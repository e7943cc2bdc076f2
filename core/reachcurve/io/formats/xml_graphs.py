"""GraphML and GEXF of any version, on Expat. A file that declares an entity is refused."""

from collections.abc import Iterator
from xml.parsers import expat

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

Attributes = dict[str, str]


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    reader = (_Gexf if context.rows.format == "gexf" else _GraphMl)(context)
    reader.parse(text)
    yield from reader.document.batches(undirected=False)


def _refuse_entity(name: str, *_: object) -> None:
    raise FormatError(
        f"The file uses the XML entity {shown(name)}, and entities are never expanded. "
        "Export it without a DOCTYPE."
    )


class _Reader:
    root = ""

    def __init__(self, context: Context) -> None:
        self.document = Document(context)
        self.path: list[str] = []  # the elements around the current one
        self.undirected: list[bool] = []  # the default of each enclosing graph
        self.edge_keys: dict[str, str] = {}  # the names of edge attributes, by id
        self.node_keys: dict[str, str] = {}
        self._graphs = 0
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def start(self, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, tag: str, text: str) -> None:
        raise NotImplementedError

    def parse(self, text: Text) -> None:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
        state = "malformed"
        try:
            for index, chunk in enumerate(text.document()):
                parser.Parse(chunk if index else chunk.lstrip())
            state = "truncated"
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise FormatError(
                f"The XML is {state} on line {error.lineno:,}: {expat.ErrorString(error.code)}. "
                "Correct it, or export it again."
            ) from None

    def _start(self, name: str, attributes: Attributes) -> None:
        tag = name.rpartition(":")[2]
        if not self.path and tag != self.root:
            raise FormatError(
                f"The XML's root is {shown(tag)}, not {self.root}. Export the graph as GraphML "
                "or GEXF.",
                "format",
            )
        if len(self.path) >= limits.NESTING:
            raise FormatError(
                f"Line {self.line:,} is nested deeper than the limit of {limits.NESTING}."
            )
        if tag == "graph" and len(self.path) == 1:
            self._graphs += 1
            if self._graphs > 1:
                raise FormatError(
                    f"Line {self.line:,} begins a second graph. Save the one you want by itself."
                )
        self._text.clear()
        self.start(tag, attributes)
        self.path.append(tag)

    def _end(self, _: str) -> None:
        tag = self.path.pop()
        if tag == "graph":
            self.undirected.pop()
        self.end(tag, "".join(self._text).strip())
        self._text.clear()


class _GraphMl(_Reader):
    root = "graphml"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._label_keys: set[str] = set()
        self._key = ""
        self._nodes: list[str] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        get = attributes.get
        if tag == "graph":
            self.undirected.append(get("edgedefault", "").lower() == "undirected")
        elif tag == "key":
            self._key = get("id", "")
            name = get("attr.name", self._key)
            if get("for", "all") in ("edge", "all"):
                self.edge_keys[self._key] = name
            if get("for", "all") in ("node", "all") and "attr.name" in attributes:
                self.node_keys[self._key] = name
            if get("for", "all") in ("node", "all") and name.lower() in ("label", "name"):
                self._label_keys.add(self._key)
        elif tag == "data":
            self._key = get("key", "")
        elif self.path[-1:] != ["graph"]:
            return
        elif tag == "node":
            self.document.add_node(get("id"), None, self.line)
            self._nodes.append(attributes["id"])
        elif tag == "edge":
            directed = get("directed", "").lower()
            mutual = directed in ("false", "0") if directed else self.undirected[-1]
            self.document.add_edge(get("source"), get("target"), self.line, mutual)
        elif tag == "hyperedge":
            raise FormatError(
                f"Line {self.line:,} has a hyperedge. Export edges between two nodes."
            )

    def end(self, tag: str, text: str) -> None:
        around = self.path[-2:]
        if tag == "node" and around[-1:] == ["graph"]:
            self._nodes.pop()
        elif tag == "default" and around[-1:] == ["key"] and self._key in self.edge_keys:
            self.document.defaults[self.edge_keys[self._key]] = text
        elif tag == "data" and around == ["graph", "edge"]:
            self.document.describe_last_edge(self.edge_keys.get(self._key, self._key), text)
        elif text and (
            (tag == "data" and around == ["graph", "node"] and self._key in self._label_keys)
            or (tag == "NodeLabel" and self._nodes)  # yEd's
        ):
            self.document.labels[self._nodes[-1]] = self.document.labels[self._nodes[-1]] or text
        if tag == "data" and around == ["graph", "node"] and self._key in self.node_keys:
            self.document.describe_node(self._nodes[-1], {self.node_keys[self._key]: text})


class _Gexf(_Reader):
    root = "gexf"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._declares_for_edges = False
        self._name = ""
        self._node = ""

    def start(self, tag: str, attributes: Attributes) -> None:
        get = attributes.get
        if tag == "graph":
            self.undirected.append(get("defaultedgetype", "undirected").lower() != "directed")
        elif tag == "attributes":
            self._declares_for_edges = get("class") == "edge"
        elif tag == "attribute" and self._declares_for_edges:
            self._name = self.edge_keys[get("id", "")] = get("title", get("id", ""))
        elif tag == "attribute":
            self.node_keys[get("id", "")] = get("title", get("id", ""))
        elif tag == "node":
            self.document.add_node(get("id"), get("label"), self.line)
            self._node = attributes["id"]
        elif tag == "attvalue" and "node" in self.path[-2:]:
            key = get("for", get("id", ""))
            self.document.describe_node(self._node, {self.node_keys.get(key, key): get("value")})
        elif tag == "edge" and self.undirected:
            kind = get("type", "").lower()
            mutual = kind in ("undirected", "mutual") if kind else self.undirected[-1]
            self.document.add_edge(get("source"), get("target"), self.line, mutual)
            if "weight" in attributes:
                self.document.describe_last_edge("weight", attributes["weight"])
        elif tag == "attvalue" and "edge" in self.path[-2:]:
            key = get("for", get("id", ""))
            self.document.describe_last_edge(self.edge_keys.get(key, key), get("value"))

    def end(self, tag: str, text: str) -> None:
        if tag == "default" and self._declares_for_edges:
            self.document.defaults[self._name] = text
