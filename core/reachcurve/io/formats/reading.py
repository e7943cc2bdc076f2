"""The one way in: any file, folder or Python object becomes batches of rows."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from reachcurve.io.formats import objects
from reachcurve.io.formats.content import Content
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.detection import BINARY_FORMATS, binary_format, given_format, text_format
from reachcurve.io.formats.layout import no_rows
from reachcurve.io.formats.matrices import read_graph_table
from reachcurve.io.formats.parts import open_parts
from reachcurve.io.formats.probabilities import report_probabilities
from reachcurve.io.formats.rows import RowBatch, RowSource
from reachcurve.io.formats.table_reader import open_tables
from reachcurve.io.formats.text import Text
from reachcurve.io.table_engine import TableEngine
from reachcurve.runtime.errors import FormatError
from reachcurve.schema.graphs import ImportOptions

# Imported on use: some bring libraries that take longer to load than a small file to read.
_READERS = {
    "edgelist": "edgelist",
    "matrix": "edgelist",
    "adjlist": "adjlist",
    "mtx": "matrix_market",
    "graphml": "xml_graphs",
    "gexf": "xml_graphs",
    "gml": "gml",
    "pajek": "pajek",
    "metis": "metis",
    "gdf": "gdf",
    "dot": "dot",
    "json": "json_tables",
    "npz": "arrays",
    "mat": "arrays",
}


@contextmanager
def read_rows(
    source: Any,
    options: ImportOptions,
    *,
    filename: str | None = None,
    scratch: Path | None = None,
    tables: TableEngine | None = None,
) -> Iterator[RowSource]:
    """Open `source` and read its first rows, so that most faults are raised at once.

    `filename` stands in for the path's own name, in detection and in messages. Archives that
    need random access are unpacked under `scratch`.
    """
    options = options.model_copy(update={"format": given_format(options.format)})
    context = Context(options, scratch, tables)
    rows = context.rows
    rows.direction = options.direction or "undirected"  # until a row proves to be directed
    rows.merged_ids, rows.named_probability = bool(options.merge_ids), options.probability
    with closing(_batches(source, filename, context)) as batches:
        rows.batches = chain([next(batches)], batches)
        yield rows


def _batches(
    source: Any, filename: str | None, context: Context
) -> Generator[RowBatch, None, None]:
    if isinstance(source, str | os.PathLike):
        batches = _read_parts(Path(source), filename, context)
    else:
        batches = objects.read(source, context)
    is_empty, directed, mutual = True, 0, 0
    for batch in batches:
        is_empty = False
        if batch.mutual:
            mutual += len(batch.first)
        elif len(batch.first):
            _require_direction(context, mutual)
            directed += len(batch.first)
        yield _with_sides_apart(batch) if context.bipartite else batch
    if skipped := context.rows.skipped:
        if is_empty:
            raise FormatError(
                f"None of the {skipped:,} rows names two accounts. Set `source` and `target` to "
                "the columns that do.",
                "target",
            )
        context.warn(
            "skipped",
            f"Skipped {skipped:,} {'row that lacks' if skipped == 1 else 'rows that lack'} an "
            f"account, first on {context.first_skipped}.",
        )
    if is_empty:
        raise no_rows()
    if directed or mutual:
        report_probabilities(context)
    _report_undirected(context, directed, mutual)
    context.rows.fraction_read = 1.0


def _read_parts(path: Path, filename: str | None, context: Context) -> Iterator[RowBatch]:
    with closing(open_parts(path, filename, context)) as parts:
        for content in parts:
            context.headers_settle_direction = False
            try:
                for batch in _read_part(content, context):
                    context.rows.fraction_read = content.meter.fraction
                    yield batch
            except FormatError as error:
                if not context.in_parts:
                    raise
                raise FormatError(
                    f"In the part {shown(content.name)}: {error}", error.field
                ) from None


def _read_part(content: Content, context: Context) -> Iterator[RowBatch]:
    if not content.head:
        return
    given = None if context.bipartite else context.options.format
    format = binary_format(content)
    if given is not None and (format or given in BINARY_FORMATS) and given != format:
        raise FormatError(
            f"`format` says {given}, but the file is {format or 'something else'}. Leave it out.",
            "format",
        )
    opened: Content | Text = content
    if format is None:
        opened = Text(content, context)
        # Later parts of a table may be too short to tell by themselves.
        is_bare = context.rows.format in ("edgelist", "adjlist")
        format = given or text_format(opened, context)
        if is_bare and format in ("edgelist", "adjlist"):
            format = context.rows.format
    if context.rows.format not in ("", format):
        raise FormatError(
            f"It is {format}, but earlier parts are {context.rows.format}. Keep only the parts "
            "of one table together."
        )
    context.rows.format = format
    context.detect("format", format)
    if format in _READERS:
        yield from import_module(f"reachcurve.io.formats.{_READERS[format]}").read(opened, context)
    else:
        for table in open_tables(opened, context):
            yield from read_graph_table(table, context)


def _require_direction(context: Context, mutual: int) -> None:
    if context.options.direction is not None:
        return
    if not context.headers_settle_direction:
        raise FormatError(
            f"The input does not say which way its {'directed ' if mutual else ''}rows point, and "
            "a wrong guess gives plausible, wrong curves. Set `direction` to what a row `a b` "
            "means: follows (a follows b), flows (posts go from a to b) or undirected.",
            "direction",
        )
    context.rows.direction = "follows"


def _report_undirected(context: Context, directed: int, mutual: int) -> None:
    asked = context.options.direction
    if not mutual or asked == "undirected":
        return
    if directed:
        context.warn(
            "undirected",
            f"The input marks {mutual:,} of its {mutual + directed:,} rows as undirected; each of "
            "those was read both ways.",
        )
        return
    context.rows.direction = "undirected"
    context.rows.detected["direction"] = "undirected, as the input declares"
    if asked is not None:
        context.warn(
            "undirected",
            f"The input declares itself undirected, so rows were read both ways, not as {asked}.",
        )


def _with_sides_apart(batch: RowBatch) -> RowBatch:
    first, second = "left:" + batch.first.cast(pl.String), "right:" + batch.second.cast(pl.String)
    return replace(batch, first=first, second=second, accounts=None)
