"""From a user's table to a fit. The library and the server both take this path."""

from typing import Any

from reachcurve.graph.graph import Graph
from reachcurve.io.accounts.attributes import read_attribute
from reachcurve.io.accounts.keyed import Lookup, read_keyed
from reachcurve.io.repost_log import log_batches
from reachcurve.runtime.progress import Progress, portion
from reachcurve.runtime.resources import Resources
from reachcurve.schema.fits import Fit, FitOptions, FitSettings
from reachcurve.schema.graphs import ImportOptions
from reachcurve.study.fitting.reposts import fit_reposts
from reachcurve.study.fitting.typical import fit_typical


def fit_table(
    graph: Graph,
    table: Any,
    settings: FitSettings,
    *,
    filename: str | None = None,
    resources: Resources,
    progress: Progress,
) -> Fit:
    """`table` is a file or a frame. Warnings about how it was read come before the fit's own."""
    options = FitOptions(**settings.model_dump(include=set(FitOptions.model_fields)))
    fit: Fit
    if settings.source == "typical":
        values, warnings = read_attribute(
            table,
            graph,
            name="retweets",
            column=settings.column,
            filename=filename,
            progress=portion(progress, 0, 0.1),
        )
        simulating = portion(progress, 0.1, 1)
        fit = fit_typical(graph, values, options, resources=resources, progress=simulating)
    else:
        lookup = Lookup.of(graph)
        reading = ImportOptions(**settings.model_dump(include={"delimiter", "encoding", "header"}))
        with read_keyed(
            table, lookup, filename=filename, options=reading, scratch=resources.scratch
        ) as reader:
            batches = log_batches(reader, lookup, settings)
            fit = fit_reposts(graph, batches, options, resources=resources, progress=progress)
        warnings = reader.warnings
    return fit.model_copy(update={"warnings": warnings + fit.warnings})
