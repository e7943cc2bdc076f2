"""A result as rows: one for each panel, strategy and k."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from reachcurve.report.curves import marginal_gains
from reachcurve.schema.results import StudyResult

if TYPE_CHECKING:
    import polars as pl

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


class Row(NamedTuple):
    p: float | str
    strategy: str
    k: int
    account: str | None
    mean: float
    low: float
    high: float
    marginal_gain: float
    attempts: float | None


def rows(result: StudyResult) -> Iterator[Row]:
    for panel in result.panels:
        for curve in panel.curves:
            accounts = curve.accounts or []
            figures = (curve.mean, curve.low, curve.high, marginal_gains(curve, panel))
            for index, (mean, low, high, gain) in enumerate(zip(*figures, strict=True)):
                account = accounts[index] if index < len(accounts) else None
                tries = curve.attempts[index] if curve.attempts else None
                yield Row(panel.p, curve.strategy, index + 1, account, mean, low, high, gain, tries)


def to_csv(result: StudyResult) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(Row._fields)
    writer.writerows([_inert(cell) for cell in row] for row in rows(result))
    return text.getvalue()


def _inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def to_polars(result: StudyResult) -> pl.DataFrame:
    import polars as pl

    p_type = str if isinstance(result.study.model.p, str) else float
    types = (p_type, str, int, str, float, float, float, float, float)
    schema = dict(zip(Row._fields, types, strict=True))
    return pl.DataFrame(list(rows(result)), schema=schema, orient="row")
