"""Give a study's figures what the account table says of the accounts that they rank."""

from collections.abc import Sequence

from reachcurve.graph.graph import Graph
from reachcurve.report.result import Result
from reachcurve.schema.results import StudyResult


def labelled_result(figures: StudyResult, graph: Graph, warnings: Sequence[str] = ()) -> Result:
    """`warnings` are those about the request, which come before the study's own."""
    table, label_column = graph.account_table, graph.info.label_column
    curves = [curve for panel in figures.panels for curve in panel.curves if table.columns]
    ranked = list(dict.fromkeys(account for curve in curves for account in curve.accounts or ()))
    rows = zip(ranked, map(table.row, graph.ids.find(ranked)), strict=True)
    accounts = {account: row for account, row in rows if row}
    labels = {
        id: str(row[label_column])
        for id, row in accounts.items()
        if label_column and label_column in row
    }
    fields = {"warnings": [*warnings, *figures.warnings], "labels": labels, "accounts": accounts}
    return Result(**dict(figures) | fields)
