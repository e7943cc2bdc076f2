"""Collects the nodes and edges of a format that lists them in any order, and names the accounts."""

import re
from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from reachcurve.io.formats.arcs import to_batches
from reachcurve.io.formats.context import BATCH_ROWS, Context, declare, shown
from reachcurve.io.formats.counts import choose_count_attribute, could_be_count
from reachcurve.io.formats.labels import label_of, to_labels
from reachcurve.io.formats.probabilities import choose_attribute, could_be_probability
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.table import SAMPLE_ROWS, Slice
from reachcurve.runtime.errors import FormatError

_SERIAL = re.compile(r"n?([0-9]{1,10})(\.0)?")


class Document:
    def __init__(self, context: Context, unit: str = "line") -> None:
        context.refuse_options("target", "delimiter", "header", "split")
        if context.options.source not in (None, "id", "label"):
            raise FormatError(
                f"In {context.rows.format} input, `source` says what names an account: set it to "
                "id or label, or leave it out.",
                "source",
            )
        self.labels: dict[str, str | None] = {}  # of each declared node, by id
        self.defaults: dict[str, str] = {}  # of edge attributes
        self._context = context
        self._node_attributes: dict[str, dict[str, str]] = {}  # by name, then by id
        self._unit = unit
        self._firsts: list[str] = []
        self._seconds: list[str] = []
        self._mutual: list[bool | None] = []
        self._places = array("q")
        self._attributes: dict[str, dict[int, str] | None] = {}  # None if it is of no use

    @property
    def edges(self) -> int:
        return len(self._places)

    def add_node(self, id: str | None, label: str | None, place: int) -> None:
        if not id:
            raise FormatError(f"The node on {self._unit} {place:,} has no id. Give it one.")
        if id in self.labels:
            self._context.warn(
                "repeated node", f"The node {shown(id)} is declared twice; it is one account."
            )
        self.labels[id] = label

    def describe_node(self, id: str, attributes: Mapping[Any, object]) -> None:
        for name, value in attributes.items():
            if not isinstance(value, dict | list) and (text := label_of(value).strip()):
                self._node_attributes.setdefault(label_of(name), {})[id] = text

    def add_edge(
        self,
        first: str | None,
        second: str | None,
        place: int,
        mutual: bool | None = None,
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        """`mutual` is None where the graph's default holds."""
        if not first or not second:
            raise FormatError(
                f"The edge on {self._unit} {place:,} lacks its source or target. Correct it."
            )
        self._firsts.append(first)
        self._seconds.append(second)
        self._mutual.append(mutual)
        self._places.append(place)
        for name, value in (attributes or {}).items():
            self.describe_last_edge(name, value)

    def describe_last_edge(self, name: str, value: object) -> None:
        if name not in self._attributes:
            is_of_use = any(
                could(name, self._context) for could in (could_be_probability, could_be_count)
            )
            self._attributes[name] = {} if is_of_use else None
        if (values := self._attributes[name]) is not None and value is not None:
            values[self.edges - 1] = str(value).strip()

    def batches(self, undirected: bool, prefer_labels: bool = False) -> Iterator[RowBatch]:
        context = self._context
        self._adopt_undeclared()
        ids = pl.Series(list(self.labels), dtype=pl.String)
        names = self._names(prefer_labels)
        cells = {
            end: pl.Series(column, dtype=pl.String)
            for end, column in (("first", self._firsts), ("second", self._seconds))
        }
        if names is not None and self.edges:
            cells = {end: column.replace_strict(ids, names) for end, column in cells.items()}
        kinds = [undirected if mutual is None else mutual for mutual in self._mutual]
        cells["kind"] = pl.Series(["undirected" if kind else "" for kind in kinds], dtype=pl.String)
        described = self._attributes | self.defaults
        chosen = {
            "probability": choose_attribute(described, context),
            "count": choose_count_attribute(
                described,
                lambda name: [v or "1" for v in self._values(name)[:SAMPLE_ROWS]],
                context,
            ),
        }
        for role, name in chosen.items():
            if name is not None:
                cells[role] = pl.Series(self._values(name), dtype=pl.String)
        if "count" in cells:  # writers leave out a weight of 1
            cells["count"] = cells["count"].fill_null("1")
        context.rows.node_attributes = self._node_table(ids if names is None else names)
        for start in range(0, self.edges, BATCH_ROWS):
            part = {name: column.slice(start, BATCH_ROWS) for name, column in cells.items()}
            places = self._places[start : start + BATCH_ROWS]
            yield from to_batches(Slice(part, places, self._unit), context)
        if len(ids):
            accounts = ids if names is None else names
            yield declare(to_labels(accounts, context, lambda row: f"node {row + 1:,}"))

    def _values(self, name: str) -> list[str | None]:
        values, default = self._attributes.get(name) or {}, self.defaults.get(name)
        return [values.get(edge, default) for edge in range(self.edges)]

    def _node_table(self, accounts: pl.Series) -> pl.DataFrame | None:
        """The accounts, in a column with no name, and whatever else the nodes say."""
        described: dict[str, Mapping[str, str | None]] = {
            "label": self.labels,
            **self._node_attributes,
        }
        columns = [accounts.alias("")]
        for name, values in described.items():
            column = pl.Series(name, [values.get(id) or None for id in self.labels], pl.String)
            is_repeat = name and any(column.equals(other) for other in columns[:2])
            if name and not is_repeat and column.null_count() < len(column):
                columns.append(column)
        return pl.DataFrame(columns) if len(columns) > 1 else None

    def _adopt_undeclared(self) -> None:
        strangers = sorted({*self._firsts, *self._seconds} - self.labels.keys())
        if strangers and self.labels:
            self._context.warn(
                "undeclared",
                f"Edges name {len(strangers):,} undeclared nodes, such as {shown(strangers[0])}. "
                "They were kept as accounts.",
            )
        self.labels |= dict.fromkeys(strangers)

    def _names(self, prefer_labels: bool) -> pl.Series | None:
        """The labels, if they tell accounts apart and the ids say nothing; None for the ids."""
        context, labels = self._context, [label for label in self.labels.values() if label]
        asked = context.options.source
        wanted = asked == "label" or (
            asked is None and bool(labels) and (prefer_labels or self._ids_are_serial())
        )
        if wanted and len(set(labels)) < len(self.labels):
            fault = "Some nodes share a label or have none"
            if asked:
                raise FormatError(f"{fault}. Set `source` to id.", "source")
            context.warn("labels", f"{fault}, so accounts go by their ids.")
            wanted = False
        context.detect("source", "label" if wanted else "id")
        return pl.Series(labels, dtype=pl.String) if wanted else None

    def _ids_are_serial(self) -> bool:
        serials = map(_SERIAL.fullmatch, self.labels)
        return all(serial and int(serial[1]) <= len(self.labels) for serial in serials)
