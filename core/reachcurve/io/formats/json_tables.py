"""JSON as a table: records, JSON Lines, rows, columns, or `{account: value}`."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from reachcurve.io.formats import limits, node_link
from reachcurve.io.formats.arcs import read_arcs, to_batches
from reachcurve.io.formats.context import BATCH_ROWS, Context, declare, shown
from reachcurve.io.formats.frames import series_of, text_of
from reachcurve.io.formats.headers import could_name_accounts, named_pairs
from reachcurve.io.formats.labels import to_labels
from reachcurve.io.formats.matrices import read_graph_table
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.table import SAMPLE_ROWS, Slice, Table
from reachcurve.io.formats.text import Text
from reachcurve.runtime.errors import FormatError

ASSIGNMENT = r"\s*window\.YTD\.[\w.]+\s*=\s*"  # how the files of an X archive begin
_MakeObject = Callable[[list[tuple[str, Any]]], Any]


def read(text: Text, context: Context) -> Iterator[RowBatch]:
    if _is_lines(text):
        yield from read_arcs(_table(_lines(text), "line", context), context)
    elif node_link.is_node_link(top := _parse(text)):
        yield from node_link.read(top, context)
    elif _is_adjacency(top):
        context.refuse_options("source", "target", "delimiter", "header")
        accounts = series_of(list(top))
        ends = {"first": accounts, "second": series_of([list(v) for v in top.values()])}
        rows = Slice(ends, range(1, len(top) + 1), "item")
        yield from to_batches(rows.take((ends["second"].list.len() > 0).arg_true()), context)
        yield declare(to_labels(accounts, context, rows.where))
    elif (items := _items(top)) is None:
        raise FormatError(
            "The JSON has no list of links or edges. Give node-link JSON, a list of records or of "
            "pairs, or {account: [account, …]}.",
            "format",
        )
    elif items:
        yield from read_graph_table(_table(enumerate(items, 1), "item", context), context)


def open_tables(text: Text, context: Context) -> Iterator[Table]:
    """The text's table, unless it is empty."""
    if _is_lines(text):
        yield _table(_lines(text), "line", context)
        return
    if (items := _items(top := _parse(text, _without_disputes))) is None:
        items = [
            {"account": key} | value if isinstance(value, dict) else [key, value]
            for key, value in top.items()
        ]
    if items:
        yield _table(enumerate(items, 1), "item", context)


def table_of(items: Iterable[Any], context: Context) -> Table:
    """Python's own records, rows or single values."""
    return _table(enumerate(items, 1), "item", context)


def _is_lines(text: Text) -> bool:
    lines = list(islice(filter(str.strip, text.sample), 2))
    try:
        return len(lines) == 2 and isinstance(json.loads(lines[0]), dict | list)
    except (ValueError, RecursionError):
        return False


def _lines(text: Text) -> Iterator[tuple[int, Any]]:
    for number, line in text.lines(limits.ADJACENCY_LINE_BYTES):
        if line.strip():
            yield number, _decode(line, number)


def _parse(text: Text, make_object: _MakeObject | None = None) -> Any:
    source = b"".join(text.document()).decode()
    if assignment := re.match(ASSIGNMENT, source):
        source = source[assignment.end() :].rstrip().removesuffix(";")
    top = _decode(source, 1, make_object)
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
        raise _too_deep()
    return top


def _decode(source: str, first_line: int, make_object: _MakeObject | None = None) -> Any:
    try:
        return json.loads(source, object_pairs_hook=make_object)
    except FormatError:
        raise
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        raise FormatError(
            f"The JSON is malformed or truncated on line {first_line + error.lineno - 1:,}, column "
            f"{error.colno:,}: {error.msg}. Correct it, or set `format` if it is not JSON."
        ) from None
    except ValueError:
        raise FormatError("The JSON holds a number with thousands of digits. Quote it.") from None


def _without_disputes(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """A plain dict would hide that an account is given two values."""
    fields: dict[str, Any] = {}
    for key, value in members:
        if fields.setdefault(key, value) is not value and fields[key] != value:
            raise FormatError(f"The JSON gives {shown(key)} two different values. Keep one.")
    return fields


def _too_deep() -> FormatError:
    return FormatError(f"The JSON is nested deeper than the limit of {limits.NESTING}.")


def _is_adjacency(top: Any) -> bool:
    """`{account: [account, …]}`, or NetworkX's `{account: {account: {…}}}`."""

    def lists_accounts(value: Any) -> bool:
        if isinstance(value, dict):
            return all(isinstance(inner, dict) for inner in value.values())
        return isinstance(value, list) and not any(isinstance(v, dict | list) for v in value)

    is_filled = isinstance(top, dict) and bool(top)
    return is_filled and all(map(lists_accounts, top.values())) and not _is_by_column(top)


def _is_by_column(top: dict[str, Any]) -> bool:
    """`{"source": […], "target": […]}`, or pandas's `{"source": {"0": …}, …}`."""
    columns = top.values()
    if not all(isinstance(column, dict | list) for column in columns):
        return False
    is_named = named_pairs(list(top)[:200]) or any(
        could_name_accounts(name) and not re.search(r"\d", name) for name in islice(top, 200)
    )
    return bool(is_named) and len(set(map(len, columns))) == 1


def _items(top: Any) -> list[Any] | None:
    """The rows of whichever way of writing a table this is; None for `{account: value}`."""
    if not isinstance(top, dict):
        return top if isinstance(top, list) else [top]
    if isinstance(top.get("columns"), list) and isinstance(top.get("data"), list):
        rows = [row for row in top["data"] if isinstance(row, list)]
        return [dict(zip(map(str, top["columns"]), row, strict=False)) for row in rows]
    lists = [value for value in top.values() if isinstance(value, list)]
    if len(lists) == 1:  # an API's reply: the rows, beside a cursor or a count
        return lists[0]
    if _is_by_column(top):
        columns = [c.values() if isinstance(c, dict) else c for c in top.values()]
        return [dict(zip(top, row, strict=True)) for row in zip(*columns, strict=True)]
    return [top] if named_pairs(list(top)[:200]) else None  # JSON Lines of one line


def _flat(item: Any, prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """An item's cells by name. Nested fields get dotted names; a row's cells are numbered."""
    if not isinstance(item, dict):
        row = item if isinstance(item, list | tuple) else [item]
        return {str(number): value for number, value in enumerate(row, 1)}
    if depth > limits.NESTING:
        raise _too_deep()
    if not depth:
        if len(item) == 1 and isinstance(inner := next(iter(item.values())), dict):
            item = inner  # as in an X archive's {"follower": {…}}
        item = node_link.fields_of(item)
    cells: dict[str, Any] = {}
    for key, value in item.items():
        if isinstance(value, dict):
            if depth or key not in node_link.WRAPPERS:
                cells |= _flat(value, f"{prefix}{key}.", depth + 1)
        elif isinstance(value, list) and value and all(isinstance(v, dict) for v in value):
            for inner in value:  # as a tweet's mentions: each field becomes a list
                for name, cell in _flat(inner, f"{prefix}{key}.", depth + 1).items():
                    cells.setdefault(name, []).append(cell)
        else:
            cells[f"{prefix}{key}"] = value
    return cells


def _table(items: Iterator[tuple[int, Any]], unit: str, context: Context) -> Table:
    context.refuse_options("delimiter", "header")
    first = list(islice(items, SAMPLE_ROWS))
    records = [_flat(item) for _, item in first]
    names = list(dict.fromkeys(name for record in records for name in record))

    def read(wanted: Mapping[str, int]) -> Iterator[Slice]:
        everything = chain(first, items)
        while batch := list(islice(everything, BATCH_ROWS // 16)):
            rows = [_flat(item) for _, item in batch]
            cells = {
                role: series_of([row.get(names[column]) for row in rows])
                for role, column in wanted.items()
            }
            yield Slice(cells, [number for number, _ in batch], unit)

    is_named = any(isinstance(item, dict) for _, item in first)
    sample = [[text_of(record.get(name)) for name in names] for record in records]
    return Table(names if is_named else None, len(names), sample, read)
