"""Which format a file is in: by its content first, and by its name second."""

import re
from pathlib import PurePosixPath

from reachcurve.io.formats import adjlist, metis
from reachcurve.io.formats.content import Content
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.json_tables import ASSIGNMENT
from reachcurve.io.formats.records import are_integers, is_comment
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

BINARY_FORMATS = ("parquet", "arrow", "xlsx", "npz", "mat")
TEXT_FORMATS = (
    "edgelist",
    "adjlist",
    "matrix",
    "mtx",
    "graphml",
    "gexf",
    "gml",
    "gdf",
    "dot",
    "pajek",
    "metis",
    "json",
)
FORMATS = (*TEXT_FORMATS, *BINARY_FORMATS, "bipartite")
_ALIASES = {
    "edgelist": ("csv", "tsv", "txt", "text", "edges", "delimited", "snap", "konect"),
    "adjlist": ("adjacency", "adjacencylist"),
    "mtx": ("matrixmarket",),
    "pajek": ("net",),
    "json": ("nodelink", "nodelinkjson", "jsonl", "ndjson"),
    "npz": ("npy", "numpy"),
    "mat": ("matlab",),
    "dot": ("gv", "graphviz"),
    "arrow": ("feather", "ipc"),
    "xlsx": ("excel",),
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"%PDF-": "a PDF document. Export the graph as CSV",
    b"\x89PNG": "an image. Export the graph as CSV",
    b"\xff\xd8\xff": "an image. Export the graph as CSV",
    b"SQLite format 3": "an SQLite database. Export the table of edges as CSV",
    b"\x80\x04\x95": "a Python pickle, which is never loaded. Export the graph as CSV or GraphML",
    b"\x80\x05\x95": "a Python pickle, which is never loaded. Export the graph as CSV or GraphML",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
}
_UNSUPPORTED_TEXT = {
    r"<(!doctype\s+)?html\b": "a web page, not the data. Download the raw file",
    r"dl\s+n\s*=|dl\s*\n\s*n\s*=": "in UCINET's DL format. Export it as Pajek or CSV",
}
_GML = re.compile(r'(\w+\s+("[^"]*"|[\d.]+)\s+){0,20}graph\s*\[', re.IGNORECASE)
_DOT = re.compile(
    r'(?:\s|//[^\n]*\n|/\*.*?\*/)*+(strict\s+)?(di)?graph(\s*"[^"]*"|\s+[^\s{]+)?\s*\{',
    re.IGNORECASE | re.DOTALL,
)
_JSON = re.compile(rf'{ASSIGNMENT}|\{{\s*("|\}}|$)|\[\s*([{{\["\]]|-?\d+\s*[,\]]|$)')


def given_format(option: str | None) -> str | None:
    if option is None:
        return None
    key = re.sub(r"[\W_]", "", option.lower())
    for format in FORMATS:
        if key == format or key in _ALIASES.get(format, ()):
            return format
    raise FormatError(
        f"{shown(option)} is not a format. Use one of {', '.join(FORMATS)}.", "format"
    )


def binary_format(content: Content) -> str | None:
    head = content.head
    if head.startswith((b"PAR1\x15", b"PAR1\x00")) or (head.startswith(b"PAR1") and b"\0" in head):
        return "parquet"
    if head.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
        return "arrow"
    if head.startswith(b"PK\x03\x04"):  # any other zip has been unpacked
        first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
        return "npz" if first_member.endswith(b".npy") else "xlsx"
    if head.startswith(b"\x93NUMPY"):
        return "npz"
    if head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI"):
        return "mat"
    for magic, what in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise FormatError(f"The file is {what}.", "format")
    return None


def marked_format(text: Text) -> str | None:
    """The format, unless the text is bare rows."""
    rows = [line for line in text.sample if line.strip() and not is_comment(line)]
    start = "\n".join(row[:4096] for row in rows[:200]).lstrip()
    if any(re.match(r"\s*%+\s*MatrixMarket", line, re.IGNORECASE) for line in text.sample[:5]):
        return "mtx"
    for pattern, what in _UNSUPPORTED_TEXT.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise FormatError(f"The file is {what}.", "format")
    if re.match(r"<(\?xml|!|(\w+:)?(graphml|gexf)\b)", start):
        return "gexf" if re.search(r"<(\w+:)?gexf\b", start) else "graphml"
    if _JSON.match(start):
        return "json"
    if any(re.match(r"\s*\*vertices\s+\d", row, re.IGNORECASE) for row in rows[:50]):
        return "pajek"
    if _GML.match(start):
        return "gml"
    if _DOT.match(start):
        return "dot"
    return "gdf" if start.lower().startswith("nodedef>") else None


def text_format(text: Text, context: Context) -> str:
    if format := marked_format(text):
        return format
    rows = [line for line in text.sample if line.strip() and not is_comment(line)]
    options = context.options
    if options.source or options.target or options.split or options.header is not None:
        return "edgelist"
    return _kind_of_rows(text, rows, context)


def _kind_of_rows(text: Text, rows: list[str], context: Context) -> str:
    """Edge lists, adjacency lists and METIS are all bare lines of ids."""
    suffix = PurePosixPath(text.name).suffix.lower()
    is_named_metis = suffix in (".graph", ".metis")
    widths = {len(row.split()) for row in rows[1:]}
    if context.options.delimiter is None and not context.in_parts and rows:
        first = rows[0].split()
        if metis.looks_like(text):
            if not is_named_metis and widths == {2} and first[1:] == [str(len(rows) - 1)]:
                raise FormatError(
                    "The file could be METIS, or an edge list under a line of sizes. Set `format` "
                    "to metis or edgelist.",
                    "format",
                )
            return "metis"
        if suffix == ".metis" or (
            is_named_metis and len(widths) > 1 and 2 <= len(first) <= 4 and are_integers(first)
        ):
            return "metis"
    if suffix in (".adjlist", ".adj") and not any("{" in row for row in rows):
        return "adjlist"
    if adjlist.looks_like(text.sample):
        context.warn(
            "adjlist",
            "Each line was read as an account and all its neighbours. If a line is one row, set "
            "`format` to edgelist.",
        )
        return "adjlist"
    return "edgelist"
