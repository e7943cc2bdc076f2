"""The result that users get: a study's figures, and the ways to show them."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, computed_field

from reachcurve.report import rows
from reachcurve.report.summary import summarize
from reachcurve.schema.results import StudyResult

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    from matplotlib.figure import Figure


class Result(StudyResult):
    """Strategy curves, a panel for each p."""

    model_config = ConfigDict(serialize_by_alias=True)

    @computed_field(alias="summary", title="Summary")  # type: ignore[prop-decorator]
    @property
    def _summary(self) -> str:
        """The answer in sentences, a line for each panel."""
        return self.summary()

    def summary(self) -> str:
        """The answer in sentences, a line for each panel."""
        return "\n".join(summarize(panel, self.study) for panel in self.panels)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """The curves as a Matplotlib figure, also saved if `path` names a PNG, SVG or PDF file."""
        from reachcurve.report import plot

        figure = plot.draw(self)
        if path is not None:
            plot.save(figure, Path(path))
        return figure

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """A row for each panel, strategy and k, also written to `path` if there is one.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.
        """
        text = rows.to_csv(self)
        if path is not None:
            Path(path).write_text(text, encoding="utf-8", newline="")
        return text

    def to_polars(self) -> "pl.DataFrame":
        """A row for each panel, strategy and k, with the account and its marginal gain."""
        return rows.to_polars(self)

    def to_pandas(self) -> "pd.DataFrame":
        """The rows of `to_polars`. Needs pandas."""
        return self.to_polars().to_pandas()

    def __str__(self) -> str:
        from reachcurve.report.terminal import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return f"<Result: {self.summary()}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        from reachcurve.report.notebook import as_html

        return as_html(self)
