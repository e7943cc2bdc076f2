"""Pajek: `*Vertices`, then any of `*Arcs`, `*Edges`, `*Arcslist`, `*Edgeslist` and `*Matrix`."""

import re
from collections.abc import Iterator

from reachcurve.io.formats import limits
from reachcurve.io.formats.context import Context, require_plausible_count, shown
from reachcurve.io.formats.documents import Document
from reachcurve.io.formats.records import are_integers, is_comment, is_number
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

_TOKEN = re.compile(r'"(.{0,4096}?)"(?=\s|$)|(\S+)')
_RELATION = re.compile(r"\s*\d+:")  # `2: a b` is an arc of relation 2
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_ABOUT_VERTICES = ("partition", "vector", "permutation", "cluster", "hierarchy")


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    network = _Network(context)
    for number, line in text.lines(limits.ADJACENCY_LINE_BYTES):
        if line.strip() and not is_comment(line):
            network.take(line.strip(), number)
    yield from network.finish()


class _Network:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._document = Document(context)
        self._section = ""
        self._count: int | None = None
        self._first_mode = 0  # in a two-mode network, how many vertices are of the first kind
        self._labels: dict[str, str] = {}
        self._by_label: dict[str, str] = {}
        self._matrix_cells = 0
        self._line = 0

    def take(self, line: str, number: int) -> None:
        self._line = number
        if line.startswith("*"):
            self._begin(*line[1:].lower().split() or [""])
        elif self._section == "vertices":
            vertex, *rest = _tokens(line)
            if rest:
                self._labels[self._vertex(vertex)] = rest[0].strip()
                self._by_label[rest[0]] = self._vertex(vertex)
        elif self._section == "matrix":
            self._matrix_row(line.split())
        elif self._section in _LINKS:
            self._links(
                _tokens(line[relation.end() :] if (relation := _RELATION.match(line)) else line)
            )
        elif self._section not in (*_ABOUT_VERTICES, "description"):
            self._context.warn("titles", f"Skipped text above `*Vertices`, from line {number:,}.")

    def finish(self) -> Iterator[RowBatch]:
        self._end_matrix()
        if self._count is None:
            raise FormatError("The Pajek file has no `*Vertices` line. Add it, or set `format`.")
        require_plausible_count(self._count, self._document.edges + len(self._labels))
        for vertex in map(str, range(1, self._count + 1)):
            label = (self._labels.get(vertex) or vertex) if self._labels else None
            self._document.add_node(vertex, label, 0)
        return self._document.batches(undirected=False, prefer_labels=True)

    def _fault(self, what: str) -> FormatError:
        return FormatError(
            f"Line {self._line:,} of the Pajek file {what}. Correct it, or set `format`."
        )

    def _begin(self, section: str, *arguments: str) -> None:
        self._end_matrix()
        if section == "vertices":
            if self._section in _ABOUT_VERTICES:
                return  # a project file gives the length of a partition or vector this way
            if self._count is not None:
                raise FormatError(
                    f"Line {self._line:,} begins a second network. Save the one you want by itself."
                )
            if not arguments or not are_integers(arguments[:1]):
                raise self._fault("should say how many vertices there are")
            self._count = int(arguments[0])
            if len(arguments) > 1 and are_integers(arguments[1:2]):
                self._first_mode = int(arguments[1])
                self._context.warn(
                    "two modes", "The network is bipartite: it has two kinds of accounts."
                )
        elif section in _LINKS and self._count is None:
            raise self._fault("comes before `*Vertices`")
        elif section not in (*_LINKS, *_ABOUT_VERTICES, "network", "description"):
            raise self._fault(f"begins the unknown section {shown('*' + section)}")
        self._section = section

    def _vertex(self, token: str) -> str:
        if are_integers([token]) and 1 <= int(token) <= (self._count or 0):
            return str(int(token))
        if token in self._by_label:
            return self._by_label[token]
        raise self._fault(f"names {shown(token)}, which is no vertex from 1 to {self._count:,}")

    def _links(self, tokens: list[str]) -> None:
        mutual = self._section.startswith("edges")
        is_list = self._section.endswith("list")
        if len(tokens) < (1 if is_list else 2):
            raise self._fault("needs two vertices")
        first = self._vertex(tokens[0])
        weight = tokens[2] if not is_list and len(tokens) > 2 and is_number(tokens[2]) else None
        for token in tokens[1:] if is_list else tokens[1:2]:
            second = self._vertex(token.removeprefix("-") if is_list else token)
            self._document.add_edge(first, second, self._line, mutual)
            if weight is not None:
                self._document.describe_last_edge("weight", weight)

    def _matrix_shape(self) -> tuple[int, int]:
        count = self._count or 0
        return self._first_mode or count, count - self._first_mode

    def _matrix_row(self, values: list[str]) -> None:
        height, width = self._matrix_shape()
        for value in values:
            if self._matrix_cells >= height * width or not is_number(value) or "%" in value:
                raise self._fault(f"has {shown(value)}, which does not fit in the matrix")
            row, column = divmod(self._matrix_cells, width)
            self._matrix_cells += 1
            if float(value.replace(",", ".")):
                ends = str(row + 1), str(self._first_mode + column + 1)
                self._document.add_edge(*ends, self._line, False, {"weight": value})

    def _end_matrix(self) -> None:
        height, width = self._matrix_shape()
        if self._section == "matrix" and self._matrix_cells < height * width:
            raise self._fault("ends a truncated matrix")
        self._matrix_cells = 0


def _tokens(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _TOKEN.findall(line)]
