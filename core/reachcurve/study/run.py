"""Runs a study: for each p, choose greedy's list, score every strategy, and certify the list."""

from collections.abc import Mapping
from time import perf_counter

import numpy as np

from reachcurve.backends.protocol import Backend
from reachcurve.diffusion.audience import Attributes, Audience, audience_of, find_accounts
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.streams import Purpose
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Int32s, account_array
from reachcurve.runtime.progress import Progress, portion, silent
from reachcurve.schema.requests import Study
from reachcurve.schema.results import Panel, SampleCounts, Seconds, StudyResult
from reachcurve.selection.certificate import certify
from reachcurve.selection.heuristics import by_degree
from reachcurve.selection.stopping_rule import Selection, select
from reachcurve.selection.strategies import Adaptive, InOrder, Strategy
from reachcurve.study.admission import admit
from reachcurve.study.scoring import Scores, score


def run_study(
    graph: Graph,
    study: Study,
    *,
    backend: Backend,
    attributes: Attributes | None = None,
    progress: Progress = silent,
) -> StudyResult:
    study = admit(graph, study, resources=backend.resources, attributes=attributes)
    audience, warnings = audience_of(graph, study, attributes)
    lists = {name: find_accounts(graph, ids, f"lists.{name}") for name, ids in study.lists.items()}
    panels, count = [], len(study.model.panels)
    for index, instance in enumerate(Instance.panels(graph, study, audience, backend.resources)):
        share = portion(progress, index / count, (index + 1) / count)
        panels.append(_run_panel(instance, study, lists, backend, share))
    warnings += _list_warnings(lists, audience, study)
    return StudyResult(study=study, backend=backend.name, panels=panels, warnings=warnings)


def _run_panel(
    instance: Instance,
    study: Study,
    lists: Mapping[str, Int32s],
    backend: Backend,
    progress: Progress,
) -> Panel:
    def phase(name: str, start: float, end: float) -> Progress:
        return portion(lambda _, done: progress(name, done), start, end)

    selection, certificate = None, None
    seconds = Seconds(selection=0.0, scoring=0.0)
    began = perf_counter()
    with backend.open(instance) as sampler:
        if "greedy" in study.strategies:
            selection = select(instance, sampler, phase("choosing", 0, 0.6))
            seconds.selection = perf_counter() - began
        strategies = _strategies(instance, study, lists, selection)
        scoring = phase("scoring", 0.6, 0.9) if selection else phase("scoring", 0, 1)
        scores = score(instance, sampler, strategies, study.samples, scoring)
        seconds.scoring = perf_counter() - began - seconds.selection
        if selection and not instance.dynamic:
            reach = scores.curves[list(strategies).index("greedy")].mean[-1]
            certifying = phase("certifying", 0.9, 1)
            certificate = certify(instance, sampler, selection.seeds, reach, certifying)
            seconds.certificate = perf_counter() - began - seconds.selection - seconds.scoring
    return Panel(
        p=instance.diffusion.p,
        method=selection.samples.method if selection else None,
        samples=SampleCounts(
            selection=selection.samples.count if selection else 0, scoring=scores.samples
        ),
        seconds=seconds,
        certificate=certificate,
        curves=scores.curves,
        baseline=scores.baseline,
        precision_reached=scores.half_width <= study.precision,
        warnings=_panel_warnings(study, selection, scores),
    )


def _strategies(
    instance: Instance, study: Study, lists: Mapping[str, Int32s], selection: Selection | None
) -> dict[str, Strategy]:
    graph, candidates, audience = instance.graph, instance.candidates, instance.requested_audience
    strategies: dict[str, Strategy] = {}
    for name in study.strategies:
        if name == "random":
            strategies[name] = InOrder(candidates, instance.stream(Purpose.RANDOM_ORDER))
        elif name == "degree" and instance.dynamic:
            strategies[name] = InOrder(by_degree(graph, candidates, None, len(candidates)))
        elif name == "degree":
            order = by_degree(graph, candidates, audience.follow_back, instance.budget)
            strategies[name] = InOrder(order)
        elif selection and instance.adaptive:
            strategies[name] = Adaptive(
                selection.start, candidates, audience.follow_back, instance.budget
            )
        elif selection:
            strategies[name] = InOrder(selection.seeds)
    for label, order in lists.items():
        if instance.dynamic:
            hopeful = (audience.follow_back[order] > 0) & ~np.isin(order, audience.followers)
            order = account_array(order[hopeful])
        strategies[label] = InOrder(order)
    return strategies


def _list_warnings(lists: Mapping[str, Int32s], audience: Audience, study: Study) -> list[str]:
    warnings = []
    for name, order in lists.items():
        if barred := int((~audience.eligible[order]).sum()):
            warnings.append(
                f"List {name!r} holds {barred:,} account(s) that the strategies may not approach "
                "(not candidates, excluded, or followers already); it is scored as given."
            )
        if study.budget and len(order) < study.budget:
            warnings.append(f"List {name!r} ends at k = {len(order):,}; its curve is flat after.")
    return warnings


def _panel_warnings(study: Study, selection: Selection | None, scores: Scores) -> list[str]:
    warnings = []
    if scores.half_width > study.precision and study.samples is None:
        warnings.append(
            f"Scoring stopped at its cap of {scores.samples:,} samples, with intervals of "
            f"±{scores.half_width:.2%} where ±{study.precision:.2%} was asked."
        )
    if selection and not selection.converged:
        warnings.append(
            f"Choosing stopped at its cap of {selection.samples.count:,} samples before greedy's "
            "list had settled, so a slightly better list may exist."
        )
    if selection and selection.samples.count < (study.min_samples or 0):
        warnings.append(
            f"Choosing has a cap of {selection.samples.count:,} samples here, below min_samples."
        )
    if selection and selection.kept_degree:
        warnings.append(
            "Greedy found no list measurably better than degree's, so it gives degree's list."
        )
    return warnings
