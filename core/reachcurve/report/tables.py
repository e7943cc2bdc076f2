"""The tables of a result, as cells of safe text, for the terminal and the notebook alike."""

from typing import NamedTuple

from reachcurve.report.curves import leading_curve, length, marginal_gains, unit
from reachcurve.report.words import amount, percent, printable
from reachcurve.schema.requests import Study
from reachcurve.schema.results import Interval, Panel, StudyResult


class Column(NamedTuple):
    title: str
    cells: list[str]
    numeric: bool = True


def panel_tables(result: StudyResult, panel: Panel, top: int | None = None) -> list[list[Column]]:
    """The strategies side by side, then the first `top` accounts: ten, or none in a sweep."""
    if top is None:
        top = 10 if len(result.panels) == 1 else 0
    tables = [_strategies(panel, result.study)]
    if top and leading_curve(panel).accounts:
        tables.append(_ranking(panel, result.study, top))
    return tables


def _strategies(panel: Panel, study: Study) -> list[Column]:
    curves = panel.curves
    columns = [
        Column("Strategy", [printable(curve.strategy) for curve in curves], numeric=False),
        Column("k", [f"{length(curve, study):,}" for curve in curves]),
        Column(unit(study).capitalize(), [amount(curve.mean[-1]) for curve in curves]),
        Column("95% interval", [f"{amount(c.low[-1])} to {amount(c.high[-1])}" for c in curves]),
        Column("Behind greedy", [_gap(curve.gap_to_greedy) for curve in curves]),
        Column("Attempts", [amount(c.attempts[-1]) if c.attempts else "" for c in curves]),
    ]
    return [column for column in columns if any(column.cells)]


def _gap(gap: Interval | None) -> str:
    if gap is None:
        return ""
    return f"{percent(gap.mean)} ({percent(gap.low)} to {percent(gap.high)})"


def _ranking(panel: Panel, study: Study, top: int) -> list[Column]:
    curve = leading_curve(panel)
    accounts = (curve.accounts or [])[: min(top, len(curve.mean))]
    count = len(accounts)
    order = [
        Column("k", [f"{k:,}" for k in range(1, count + 1)]),
        Column(f"Account ({printable(curve.strategy, 30)})", [*map(printable, accounts)], False),
    ]
    if study.recruitment == "dynamic":  # follower k need not be account k, so neither is its gain
        return order
    return [
        *order,
        Column("Adds", [amount(gain) for gain in marginal_gains(curve, panel)[:count]]),
        Column(unit(study).capitalize(), [amount(mean) for mean in curve.mean[:count]]),
    ]
