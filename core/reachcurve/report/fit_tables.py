"""A fit's predicted and observed counts, as a table to read and as CSV."""

import csv
import io
from collections.abc import Sequence

from reachcurve.report.rows import inert
from reachcurve.report.tables import Column
from reachcurve.report.words import amount, printable
from reachcurve.schema.fits import BacktestRow, Fit, TypicalFit, TypicalRow

_MOST_SHOWN_ACCOUNTS = 20


def comparison(fit: Fit) -> list[Column]:
    """Empty for a log with no backtest."""
    if isinstance(fit, TypicalFit):
        shown = fit.rows[:_MOST_SHOWN_ACCOUNTS]
        title = "Account"
        if len(shown) < len(fit.rows):
            title += f" ({len(shown)} of {len(fit.rows):,})"
        return [
            Column(title, [printable(row.account) for row in shown], numeric=False),
            Column("Followers", [f"{row.followers:,}" for row in shown]),
            Column("Predicted", [amount(row.predicted) for row in shown]),
            Column("Typical", [amount(row.observed) for row in shown]),
            Column("Agrees", ["yes" if row.agrees else "no" for row in shown], numeric=False),
        ]
    if not fit.backtest:
        return []
    rows = fit.backtest.rows
    return [
        Column("Author's followers", [*map(band_label, rows)]),
        Column("Later posts", [f"{row.posts:,}" for row in rows]),
        Column("Predicted reposts", [amount(row.predicted) for row in rows]),
        Column("Observed", [amount(row.observed) for row in rows]),
        Column("Of those, explained", [amount(row.observed_explained) for row in rows]),
    ]


def band_label(row: BacktestRow) -> str:
    return f"{row.fewest_followers:,}–{row.most_followers:,}" if row.most_followers else "0"


def to_csv(fit: Fit) -> str:
    rows: Sequence[TypicalRow | BacktestRow]
    if isinstance(fit, TypicalFit):
        names, rows = list(TypicalRow.model_fields), fit.rows
    else:
        names, rows = list(BacktestRow.model_fields), fit.backtest.rows if fit.backtest else []
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    writer.writerows([inert(cell) for _, cell in row] for row in rows)
    return text.getvalue()
