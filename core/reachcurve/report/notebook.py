"""A result as HTML for a notebook."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape

from reachcurve.report.curves import all_warnings
from reachcurve.report.plot import render
from reachcurve.report.summary import conclusion, summarize
from reachcurve.report.tables import Column, conclusion_tables, panel_tables
from reachcurve.report.words import printable
from reachcurve.schema.results import StudyResult

# Without these classes, Jupyter would typeset whatever lies between two dollar signs.
NO_MATH = "tex2jax_ignore mathjax_ignore"


def as_html(result: StudyResult) -> str:
    image = b64encode(render(result, "svg")).decode()
    parts = [f'<img alt="Reach curves" src="data:image/svg+xml;base64,{image}">']
    for panel in result.panels:
        parts.append(f'<p style="max-width:46em">{escape(summarize(panel, result))}</p>')
        parts.extend(map(html_table, panel_tables(result, panel)))
    for text in all_warnings(result.warnings, result.panels):
        parts.append(f"<p><strong>Warning:</strong> {escape(printable(text))}</p>")
    parts.extend(map(html_table, conclusion_tables(result)))
    parts.extend(f'<p style="max-width:46em">{escape(line)}</p>' for line in conclusion(result))
    return f'<div class="{NO_MATH}">{"".join(parts)}</div>'


def html_table(columns: Sequence[Column]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("right" if column.numeric else "left" for column in columns)
        return "".join(
            f'<{tag} style="text-align:{side};padding:.3em .7em">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )

    head = row("th", [column.title for column in columns])
    rows = zip(*(column.cells for column in columns), strict=True)
    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in rows)
    return (
        f'<table style="margin:1em 0"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )
