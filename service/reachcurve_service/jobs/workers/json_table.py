"""An attribute sent as JSON: `{"a": 0.5}`, `[["a", 0.5]]` or `[{"account": "a", "value": 0.5}]`."""

import json
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from reachcurve.runtime.errors import InputError
from reachcurve.runtime.resources import format_size
from reachcurve.schema.requests import Account, Request, parse
from reachcurve_service.problems import TooLarge

MAX_JSON_TABLE_BYTES = 256 * 10**6


class _Row(Request):
    account: Account
    value: Annotated[float, Field(strict=True)]


class _Object(list[tuple[str, Any]]):
    """A JSON object's members. A dict would hide that an account is named twice."""


def read_json_table(path: Path, *, declared: bool) -> dict[str, float] | None:
    """None if the file is not JSON, and was not `declared` to be."""
    with path.open("rb") as file:
        if not declared and not file.read(256).lstrip().startswith((b"{", b"[")):
            return None
    if path.stat().st_size > MAX_JSON_TABLE_BYTES:
        limit = format_size(MAX_JSON_TABLE_BYTES)
        raise TooLarge(f"A JSON table may have up to {limit}. Send this one as CSV or Parquet.")
    try:
        rows = json.loads(path.read_bytes(), object_pairs_hook=_Object)
    except (ValueError, RecursionError) as error:
        if declared:
            raise InputError(f"The body is not valid JSON: {error}.") from None
        return None

    table: dict[str, float] = {}
    for row in map(_row, rows if isinstance(rows, list) else [rows]):
        if table.setdefault(row.account, row.value) != row.value:
            raise InputError(f"Account {row.account!r} has two different numbers. Give it one.")
    return table


def _row(row: Any) -> _Row:
    try:
        if isinstance(row, _Object):
            row = dict(row)
        elif isinstance(row, list | tuple) and len(row) == 2:
            row = {"account": row[0], "value": row[1]}
        return parse(_Row, row)
    except InputError as error:
        raise InputError(
            f'Cannot read {row!r:.100} as an account and a number ({error}). Send {{"a": 0.5}} '
            'or [{"account": "a", "value": 0.5}].'
        ) from None
