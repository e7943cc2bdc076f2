"""The command that measures p."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

import reachcurve
from reachcurve.runtime.errors import InputError
from reachcurve_service.cli import outputs
from reachcurve_service.cli.feedback import announcing_compilation, note, working
from reachcurve_service.cli.options import (
    GraphFile,
    ImportFlags,
    Json,
    MachineFlags,
    OutputFlags,
    Quiet,
    flags_of,
    given,
    with_groups,
)
from reachcurve_service.cli.studies import load_file
from reachcurve_service.cli.study_flags import file_in, files_among

_fitting, _log = flags_of("What to fit p to"), flags_of("Reading the log")
_LIKE_THE_GRAPHS = ("delimiter", "encoding", "header")  # so the log's flags start with --log-


@dataclass(frozen=True)
class FitFlags:
    reposts: Annotated[
        Path | None, _fitting("A log with the columns account, post and time.", "LOG")
    ] = None
    typical: Annotated[
        str | None,
        _fitting("Accounts, and the retweets that their posts typically get.", "FILE[:COLUMN]"),
    ] = None
    correction: Annotated[
        bool | None,
        _fitting("Correct for a log that omits the posts that nobody reposted. Default: detected."),
    ] = None
    seed: Annotated[int | None, _fitting("One seed gives one answer. Default: 0.", "N")] = None
    account_column: Annotated[str | None, _log("Who posted or reposted.", "COLUMN")] = None
    post_column: Annotated[str | None, _log("The original post's id.", "COLUMN")] = None
    time_column: Annotated[str | None, _log("When: an epoch or a date.", "COLUMN")] = None
    dates: Annotated[
        Literal["day-first", "month-first"] | None,
        _log("[b]day-first[/] or [b]month-first[/], for dates such as 03/04/2021.", "ORDER"),
    ] = None
    log_delimiter: Annotated[str | None, _log("What separates the cells.", "TEXT")] = None
    log_encoding: Annotated[str | None, _log("Such as utf-16 or cp1252.", "NAME")] = None
    log_header: Annotated[bool | None, _log("Whether the first row names the columns.")] = None


@with_groups
def fit(
    file: GraphFile,
    flags: FitFlags,
    reading: ImportFlags,
    machine: MachineFlags,
    json: Json = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw predicted and observed: .png, .svg or .pdf."),
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write predicted and observed as rows; - prints them."),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Measure p from a log of reposts, or from the retweets that accounts typically get.

    reachcurve fit follows.csv --direction follows --reposts log.csv
    """
    from reachcurve.report.fit_pages import fit_blocks
    from reachcurve.report.terminal import warning
    from reachcurve.schema.keywords import fit_settings
    from reachcurve_service.cli.reports import graph_heading

    keywords = {name.removeprefix("log_"): value for name, value in given(flags).items()}
    if (flags.reposts is None) == (flags.typical is None):
        raise InputError("Give either --reposts LOG or --typical TABLE.")
    if flags.typical is not None:
        keywords["typical"] = file_in(flags.typical, "typical") or Path(flags.typical)
    table, settings = fit_settings(keywords)
    if not table.exists():  # said now, and not after a long import
        raise InputError(f"{settings.source}: there is no file {str(table)!r}.", settings.source)
    output = OutputFlags(json=json, plot=plot, csv=csv)
    outputs.check_outputs(output, inputs=[file, table, *files_among(reading.accounts)])
    keywords |= {"threads": machine.threads, "memory_limit": machine.memory_limit}
    with announcing_compilation():
        graph = load_file(file, reading, machine, quiet)
        try:
            with working("Fitting", quiet) as progress:
                result = reachcurve.fit(graph, progress=progress, **keywords)
        except InputError as error:
            if error.field in _LIKE_THE_GRAPHS:
                error.field = f"log_{error.field}"
            raise
    if json or csv == outputs.STANDARD_OUTPUT:
        for text in graph.info.report.warnings + ([] if json else result.warnings):
            note(warning(text).plain)
    outputs.deliver(result, output, lambda: [*graph_heading(graph.info), *fit_blocks(result)])
