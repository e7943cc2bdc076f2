"""The commands that read a graph and answer at once, with no server."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import reachcurve
from reachcurve_service.cli import explanations, outputs
from reachcurve_service.cli.feedback import announcing_compilation, note, working
from reachcurve_service.cli.options import (
    ExplanationFlags,
    GraphFile,
    ImportFlags,
    Json,
    MachineFlags,
    OutputFlags,
    Quiet,
    Scheduler,
    given,
    with_groups,
)
from reachcurve_service.cli.study_flags import StudyFlags, files_among, study_keywords

if TYPE_CHECKING:
    from rich.table import Table
    from rich.text import Text

    from reachcurve.graph.graph import Graph

_DEMO_P = ["0.02"]
_DEMO_PLOT = Path("reachcurve-demo.png")


@with_groups
def run(
    file: GraphFile,
    output: OutputFlags,
    explaining: ExplanationFlags,
    study: StudyFlags,
    reading: ImportFlags,
    machine: MachineFlags,
    scheduler: Scheduler = None,
) -> None:
    """Compute strategy curves for a graph file.

    reachcurve run follows.csv --direction follows --budget 200 --plot curves.png
    """
    keywords = study_keywords(study) | given(machine) | {"scheduler": scheduler}
    inputs = [file, *files_among([reading.accounts, study.fit, keywords])]
    outputs.check_outputs(output, inputs, explanations.checked_files(explaining))
    with _compiling(machine):
        _answer(load_file(file, reading, machine, output.quiet), keywords, output, explaining)


@with_groups
def demo(
    output: OutputFlags,
    explaining: ExplanationFlags,
    study: StudyFlags,
    machine: MachineFlags,
    scheduler: Scheduler = None,
) -> None:
    """Study a generated graph, and draw reachcurve-demo.png. Takes the flags of `run`."""
    from reachcurve.io.generate import demo_graph

    study = replace(study, p=study.p or (None if study.fit else _DEMO_P))
    output = replace(output, plot=output.plot or _DEMO_PLOT)
    keywords = study_keywords(study) | given(machine) | {"scheduler": scheduler}
    inputs = files_among([study.fit, keywords])
    outputs.check_outputs(output, inputs, explanations.checked_files(explaining))
    note("The demo's follower graph is generated: none of its accounts is real.")
    with _compiling(machine):
        with working("Generating", output.quiet):
            graph = demo_graph()
        _answer(graph, keywords, output, explaining)
    note("Next, your own graph: reachcurve run FILE --direction follows")


@with_groups
def inspect(
    file: GraphFile,
    reading: ImportFlags,
    machine: MachineFlags,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Show how a graph file is read: its size, what is dropped, and who is most followed."""
    from reachcurve_service.cli.reports import import_report

    with announcing_compilation():
        info = load_file(file, reading, machine, quiet).info
    if json:
        outputs.print_json(info)
    else:
        outputs.show(import_report(info))


@with_groups
def plan(
    file: GraphFile,
    study: StudyFlags,
    reading: ImportFlags,
    machine: MachineFlags,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Predict a study's regime, samples, memory and time, without running it."""
    from reachcurve_service.cli.reports import graph_heading, plan_report

    keywords = study_keywords(study)
    with announcing_compilation():
        graph = load_file(file, reading, machine, quiet)
        with working("Planning", quiet):
            predicted = reachcurve.plan(
                graph, threads=machine.threads, memory_limit=machine.memory_limit, **keywords
            )
    if json:
        outputs.print_json(predicted)
    else:
        outputs.show([*graph_heading(graph.info), *plan_report(predicted)])


def load_file(file: Path, reading: ImportFlags, machine: MachineFlags, quiet: bool) -> "Graph":
    with working("Importing", quiet) as progress:
        return reachcurve.load(file, progress=progress, **given(reading), **given(machine))


@contextmanager
def _compiling(machine: MachineFlags) -> Iterator[None]:
    from reachcurve.runtime.resources import Resources
    from reachcurve.warmup import compiling_alongside

    with announcing_compilation(), compiling_alongside(Resources.of(machine.threads).threads):
        yield


def _answer(
    graph: "Graph", keywords: dict[str, Any], output: OutputFlags, explaining: ExplanationFlags
) -> None:
    from reachcurve.report.result import shown
    from reachcurve.report.terminal import result_blocks, warning
    from reachcurve_service.cli.reports import graph_heading

    with working("Studying", output.quiet) as progress:
        result = reachcurve.run(graph, progress=progress, **keywords)
    if output.json or output.csv == outputs.STANDARD_OUTPUT:
        warnings = list(graph.info.report.warnings)
        if not output.json:  # which holds the study's own
            warnings += result.warnings + [text for p in result.panels for text in p.warnings]
        for text in dict.fromkeys(warnings):
            note(warning(text).plain)
    explanation = printed = None

    def page() -> "list[Text | Table]":
        blocks = [*graph_heading(graph.info), *result_blocks(shown(result), output.top)]
        return blocks + explanations.blocks(printed, output.top)

    try:
        try:
            explanation = explanations.explain(graph, result, explaining, keywords, output.quiet)
            printed = explanation if explanations.is_printed(explaining) else None
        finally:  # the study is not lost if it cannot be explained
            outputs.deliver(result, output, page, printed)
    finally:  # also when a pipe was closed early
        if explanation:
            explanations.write_files(result, explanation, explaining, output.quiet)
