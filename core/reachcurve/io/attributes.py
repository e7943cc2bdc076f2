"""Tables of account and number: follow-back rates and audience weights."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from reachcurve.graph.graph import Graph
from reachcurve.io.formats import limits
from reachcurve.io.formats.content import Content
from reachcurve.io.formats.context import BATCH_ROWS, Context, shown
from reachcurve.io.formats.detection import binary_format
from reachcurve.io.formats.frames import columns_of, to_series
from reachcurve.io.formats.headers import could_name_accounts
from reachcurve.io.formats.labels import label_of, to_labels
from reachcurve.io.formats.layout import MOST_TITLE_ROWS
from reachcurve.io.formats.node_link import parse
from reachcurve.io.formats.objects import is_instance
from reachcurve.io.formats.parts import open_parts
from reachcurve.io.formats.probabilities import to_numbers
from reachcurve.io.formats.records import Lines, Record, guess_delimiter, is_number, read_records
from reachcurve.io.formats.tables import Slice
from reachcurve.io.formats.text import Text
from reachcurve.runtime.arrays import Floats
from reachcurve.runtime.errors import FormatError, InputError
from reachcurve.schema.graphs import ImportOptions

_TWO_COLUMNS = "An attribute table has two columns: an account and a number"


def read_attribute(source: Any, graph: Graph, *, filename: str | None = None) -> Floats:
    """One number for each account of the graph; NaN where the table gives none.

    `source` is a file, a mapping, a pandas Series indexed by account, or a frame.
    """
    context = Context(ImportOptions.model_validate({}))
    values = np.full(graph.accounts, np.nan)
    for table in _tables(source, filename, graph, context):
        if len(table.numbers):
            _assign(table, values, graph, context)
    if np.isnan(values).all():
        raise FormatError(f"The table is empty: it gives no account a number. {_TWO_COLUMNS}.")
    return values


def _assign(table: Slice, values: Floats, graph: Graph, context: Context) -> None:
    labels = to_labels(table.cells["account"], context, table.where).cast(pl.String).to_list()
    accounts = graph.ids.find(labels)
    if len(unknown := np.flatnonzero(accounts < 0)):
        row = int(unknown[0])
        others = f" Nor are {len(unknown) - 1:,} others after it." if len(unknown) > 1 else ""
        raise InputError(
            f"The account {shown(labels[row])} on {table.where(row)} is not in the graph.{others} "
            + " ".join(["Correct the id or remove the row.", *context.rows.warnings])
        )
    cells = table.cells["value"]
    numbers = to_numbers(cells).to_numpy()
    for row in map(int, np.flatnonzero(~np.isfinite(numbers))):
        if cells[row] not in (None, ""):
            raise FormatError(
                f"The account {shown(labels[row])} on {table.where(row)} has {shown(cells[row])}, "
                "which is not a finite number. Correct it, or leave the cell empty."
            )
    if cells.dtype == pl.String and not cells.str.contains(r"^0,|,\d{0,2}$|,\d{4}").any():
        for row in cells.str.contains(r"^[1-9]\d{0,2},\d{3}$").arg_true().head(1):
            raise FormatError(
                f"The comma of {shown(cells[row])} on {table.where(row)} could mark decimals or "
                "thousands. Write numbers with a decimal point and no separator."
            )
    given = np.flatnonzero(np.isfinite(numbers))
    accounts, numbers = accounts[given], numbers[given]
    earlier = values[accounts]
    values[accounts] = numbers
    disputed = (values[accounts] != numbers) | (~np.isnan(earlier) & (earlier != numbers))
    if disputed.any():
        row = int(given[disputed.argmax()])
        raise FormatError(
            f"The account {shown(labels[row])} on {table.where(row)} is given two different "
            "numbers. Keep one."
        )


def _tables(source: Any, filename: str | None, graph: Graph, context: Context) -> Iterator[Slice]:
    if isinstance(source, str | os.PathLike):
        with closing(open_parts(Path(source).expanduser(), filename, context)) as parts:
            for content in parts:
                yield from _file_tables(content, graph, context)
    elif isinstance(source, Mapping):
        yield _from_mapping(source)
    elif is_instance(source, "pandas", "Series"):
        yield _from_frame(source.rename("value").rename_axis("account").reset_index())
    elif isinstance(source, pl.DataFrame) or is_instance(source, "pandas", "DataFrame"):
        if source.shape[1] == 1 and not isinstance(source, pl.DataFrame):
            source = source.reset_index()
        yield _from_frame(source)
    else:
        raise InputError(
            f"A {type(source).__name__} cannot be read as an attribute. Give a file, a mapping, a "
            "pandas Series indexed by account, or a frame of account and number."
        )


def _file_tables(content: Content, graph: Graph, context: Context) -> Iterator[Slice]:
    format = context.rows.format = binary_format(content) or "json"
    if format == "xlsx":
        from reachcurve.io.formats.workbook import open_sheet

        if sheet := open_sheet(content, context):
            yield from _from_records(sheet.records(), graph, "row")
    elif format != "json":
        from reachcurve.io.formats.columnar import read_frames

        done = 0
        for frame in read_frames(content, context):
            yield _from_frame(frame)._replace(
                numbers=range(done + 1, (done := done + len(frame)) + 1)
            )
    else:
        text = Text(content, context)
        if "".join(text.sample[:10]).lstrip().startswith("{"):
            yield _from_mapping(parse(text))
            return
        delimiter = guess_delimiter(text.sample)
        blocks = text.blocks(limits.ROW_BYTES)
        records = chain.from_iterable(
            read_records(Lines(block.lines(), block.first_line, blocks), delimiter)
            for block in blocks
        )
        rows = (row for row in records if not row.marked or _is_row(row, graph))
        yield from _from_records(rows, graph, "line")


def _is_row(marked: Record, graph: Graph) -> bool:
    """`#python,0.5` is about an account, and `#rates of May` is a comment."""
    cells = marked.cells
    return _is_known(cells[0], graph) or (len(cells) == 2 and is_number(cells[1]))


def _is_known(label: str, graph: Graph) -> bool:
    return bool(graph.ids.find([label])[0] >= 0)


def _from_mapping(mapping: Mapping[Any, Any]) -> Slice:
    cells = {
        "account": pl.Series(list(map(label_of, mapping)), dtype=pl.String),
        "value": pl.Series(
            [None if v is None else str(v) for v in mapping.values()], dtype=pl.String
        ),
    }
    return Slice(cells, range(1, len(mapping) + 1), "item")


def _from_frame(frame: Any) -> Slice:
    if frame.shape[1] != 2:
        raise FormatError(f"{_TWO_COLUMNS}, but this one has {frame.shape[1]}.")
    account, value = _order(list(map(str, frame.columns)))
    columns = [to_series(column) for column in columns_of(frame)]
    numbers = columns[value].fill_nan(None) if columns[value].dtype.is_float() else columns[value]
    return Slice({"account": columns[account], "value": numbers}, range(1, len(frame) + 1), "row")


def _order(names: list[str]) -> tuple[int, int]:
    """The columns of the account and of the number."""
    if len(names) == 3 and not names[0]:  # under the row numbers that pandas and R write
        account, value = _order(names[1:])
        return account + 1, value + 1
    is_swapped = len(names) == 2 and names[1].lower() in (
        "account",
        "id",
        "user",
        "account_id",
        "user_id",
    )
    return (1, 0) if is_swapped and not could_name_accounts(names[0]) else (0, 1)


def _from_records(records: Iterator[Record], graph: Graph, unit: str) -> Iterator[Slice]:
    top = list(islice(records, MOST_TITLE_ROWS))
    names: list[str] = []
    while top and not any(map(is_number, top[0].cells)):
        cells = top[0].cells
        if _is_known(cells[0], graph) and not could_name_accounts(cells[0]):
            break  # a row with a faulty number, not a title or a header
        names = top.pop(0).cells
    account, value = _order(names)
    width = max(account, value) + 1
    rows = chain(top, records)
    while batch := list(islice(rows, BATCH_ROWS)):
        for record in batch:
            if len(record.cells) < width or any(record.cells[width:]):
                raise FormatError(
                    f"{_TWO_COLUMNS}, but {unit} {record.line:,} has {len(record.cells)}: "
                    f"{shown(', '.join(record.cells))}."
                )
        columns = {
            role: pl.Series([record.cells[column] for record in batch], dtype=pl.String)
            for role, column in (("account", account), ("value", value))
        }
        yield Slice(columns, [record.line for record in batch], unit)
