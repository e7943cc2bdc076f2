"""A fit as text for a terminal, and as HTML for a notebook."""

import io
from base64 import b64encode
from html import escape

from rich.console import Console
from rich.table import Table
from rich.text import Text

from reachcurve.report import terminal
from reachcurve.report.fit_summary import summarize
from reachcurve.report.fit_tables import comparison
from reachcurve.report.words import printable
from reachcurve.schema.fits import Fit


def fit_blocks(fit: Fit) -> list[Text | Table]:
    """For `terminal.print_blocks`."""
    blocks: list[Text | Table] = [*map(Text, summarize(fit).splitlines())]
    if columns := comparison(fit):
        blocks.append(terminal.table(columns))
    return [*blocks, *map(terminal.warning, fit.warnings)]


def as_text(fit: Fit) -> str:
    text = io.StringIO()
    console = Console(file=text, width=terminal.LINE_WIDTH, color_system=None, force_jupyter=False)
    terminal.print_blocks(console, fit_blocks(fit))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def as_html(fit: Fit) -> str:
    # Matplotlib takes long to import, and text has no need of it.
    from reachcurve.report.fit_plot import render
    from reachcurve.report.notebook import NO_MATH, html_table

    image = b64encode(render(fit, "svg")).decode()
    parts = [f'<img alt="The fit of p" src="data:image/svg+xml;base64,{image}">']
    for line in summarize(fit).splitlines():
        parts.append(f'<p style="max-width:46em">{escape(line)}</p>')
    if columns := comparison(fit):
        parts.append(html_table(columns))
    for text in fit.warnings:
        parts.append(f"<p><strong>Warning:</strong> {escape(printable(text))}</p>")
    return f'<div class="{NO_MATH}">{"".join(parts)}</div>'
