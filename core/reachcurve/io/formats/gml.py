"""GML. NetworkX's reader refuses repeated edges, which real files have, so this is our own."""

import html
import re
from collections.abc import Iterator

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_REFERENCE = re.compile(r"&#?\w{1,10};")


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    document = Document(context)
    graph: dict[str, str] | None = None
    for path, fields, line in _lists(b"".join(text.document()).decode()):
        if path == ("graph", "node"):
            document.add_node(fields.get("id"), fields.get("label", fields.get("name")), line)
            document.describe_node(fields.pop("id"), fields)
        elif path == ("graph", "edge"):
            ends = fields.pop("source", None), fields.pop("target", None)
            document.add_edge(*ends, line, attributes=fields)
        elif path == ("graph",):
            if graph is not None:
                raise FormatError(
                    f"Line {line:,} begins a second graph. Save the one you want by itself."
                )
            graph = fields
    if graph is None:
        raise FormatError(
            "The GML file has no `graph [ … ]`. Set `format` if it is not GML.", "format"
        )
    undirected = graph.get("directed", "0").lower() in ("0", "false")
    yield from document.batches(undirected, prefer_labels=True)


def _lists(source: str) -> Iterator[tuple[tuple[str, ...], dict[str, str], int]]:
    """Each list as it closes: the keys that lead to it, its plain values and its first line."""
    open_lists: list[tuple[tuple[str, ...], dict[str, str], int]] = [((), {}, 1)]
    key = None
    line, counted = 1, 0
    for match in _TOKEN.finditer(source):
        token = match[0]
        if token[0] == "#":
            continue
        line += source.count("\n", counted, match.start())
        counted = match.start()
        if key is None and token == "]" and len(open_lists) > 1:
            yield open_lists.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            raise FormatError(
                f"Line {line:,} of the GML file has an unexpected {shown(token)}. Correct it, or "
                "set `format`."
            )
        elif token == "[":
            if len(open_lists) > limits.NESTING:
                raise FormatError(
                    f"Line {line:,} is nested deeper than the limit of {limits.NESTING}."
                )
            open_lists.append(((*open_lists[-1][0], key), {}, line))
            key = None
        else:
            if token[0] == '"':
                token = _REFERENCE.sub(lambda reference: html.unescape(reference[0]), token[1:-1])
            open_lists[-1][1][key] = token
            key = None
    if key is not None or len(open_lists) > 1:
        raise FormatError(
            f"The GML file is truncated: it ends on line {line:,}, inside a list that begins on "
            f"line {open_lists[-1][2]:,}. Download or export it again."
        )
