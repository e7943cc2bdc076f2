"""GDF, as GUESS, Gephi, Netvizz and DMI-TCAT write it: a table of nodes, then one of edges."""

import csv
import re
from collections.abc import Iterator

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

_SECTION = re.compile(r"\s*(node|edge)def>(.*)", re.IGNORECASE)
_TYPE = re.compile(r"\s+(varchar|bool|double|float|int|tinyint|bigint|long)\w*\b.*", re.IGNORECASE)
_DIRECTED = re.compile(r"directed\s+boolean\s+default\s+false", re.IGNORECASE)


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    document = Document(context)
    section, names, undirected = "", list[str](), False
    for number, line in text.lines(limits.ROW_BYTES):
        if start := _SECTION.match(line):
            section, undirected = start[1].lower(), bool(_DIRECTED.search(line))
            names = [_TYPE.sub("", name.strip()) for name in start[2].split(",")]
        elif section and line.strip():
            cells = _cells(line, number)
            if any(cells[len(names) :]):
                raise FormatError(
                    f"Line {number:,} has {len(cells)} cells where {len(names)} are declared. "
                    "Quote the cell that holds a comma."
                )
            fields = dict(zip(names[1:], cells[1:], strict=False))
            if section == "node":
                document.add_node(cells[0], fields.get("label"), number)
                document.describe_node(cells[0], fields)
            else:
                mutual = {"true": False, "false": True}.get(fields.get("directed", "").lower())
                given = {name: cell for name, cell in fields.items() if cell}
                document.add_edge(cells[0], "".join(cells[1:2]), number, mutual, given)
    if not section:
        raise FormatError("The GDF file has no `nodedef>` line. Add it, or set `format`.", "format")
    yield from document.batches(undirected)


def _cells(line: str, number: int) -> list[str]:
    """Writers quote with either mark; the first one that opens a cell is the line's."""
    opening = re.search(r"""(?:^|,)\s*(['"])""", line)
    try:
        cells = next(
            csv.reader([line], quotechar=opening[1] if opening else '"', skipinitialspace=True)
        )
    except csv.Error as error:
        raise FormatError(f"Line {number:,} cannot be read: {error}. Correct it.") from None
    return [cell.strip() for cell in cells]
