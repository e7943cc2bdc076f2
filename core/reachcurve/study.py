"""Runs a study: for each p, choose greedy's list, score every strategy, and certify the list."""

from collections.abc import Mapping
from contextlib import ExitStack
from time import perf_counter

import numpy as np

from reachcurve.admission import admit
from reachcurve.arrays import Int32s, account_array
from reachcurve.audience import Attributes, Population, find_accounts, population_of
from reachcurve.backends.interface import Backend
from reachcurve.graph.graph import Graph
from reachcurve.progress import Progress, portion, silent
from reachcurve.result import Panel, Result, SampleCounts, Seconds
from reachcurve.sampling.probabilities import Diffusion
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.scoring import Scores, score
from reachcurve.selection.baselines import by_degree
from reachcurve.selection.certificate import certify
from reachcurve.selection.setting import Setting
from reachcurve.selection.settling import Selection, select
from reachcurve.selection.strategies import Adaptive, InOrder, Strategy
from reachcurve.spec import Study


def run_study(
    graph: Graph,
    study: Study,
    *,
    backend: Backend,
    attributes: Attributes | None = None,
    progress: Progress = silent,
) -> Result:
    study = admit(graph, study, resources=backend.resources, attributes=attributes)
    population = population_of(graph, study, attributes)
    lists = {name: find_accounts(graph, ids, f"lists.{name}") for name, ids in study.lists.items()}
    diffusions, dynamic = Diffusion.panels(study.model), study.recruitment == "dynamic"
    panels = []
    for index, diffusion in enumerate(diffusions):
        setting = Setting(graph, study, diffusion, population, dynamic, backend.resources)
        share = portion(progress, index / len(diffusions), (index + 1) / len(diffusions))
        panels.append(_run_panel(setting, study, lists, backend, share))
    warnings = [*population.warnings, *_list_warnings(lists, population, study)]
    return Result(study=study, backend=backend.name, panels=panels, warnings=warnings)


def _run_panel(
    setting: Setting,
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
    with ExitStack() as stack:
        sampler = stack.enter_context(backend.open(setting.problem))
        if "greedy" in study.strategies:
            selection = stack.enter_context(select(setting, sampler, phase("choosing", 0, 0.6)))
            seconds.selection = perf_counter() - began
        strategies = _strategies(setting, study, lists, selection)
        scoring = phase("scoring", 0.6, 0.9) if selection else phase("scoring", 0, 1)
        scores = score(setting, sampler, strategies, study.samples, scoring)
        seconds.scoring = perf_counter() - began - seconds.selection
    if selection and not setting.dynamic:
        reach = scores.curves[list(strategies).index("greedy")].mean[-1]
        certificate = certify(setting, selection.order, reach, phase("certifying", 0.9, 1))
        seconds.certificate = perf_counter() - began - seconds.selection - seconds.scoring
    return Panel(
        p=setting.diffusion.p,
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
    setting: Setting, study: Study, lists: Mapping[str, Int32s], selection: Selection | None
) -> dict[str, Strategy]:
    graph, candidates, audience = setting.graph, setting.candidates, setting.population.audience
    strategies: dict[str, Strategy] = {}
    for name in study.strategies:
        if name == "random":
            strategies[name] = InOrder(candidates, stream_key(study.seed, Purpose.RANDOM_ORDER))
        elif name == "degree" and setting.dynamic:
            strategies[name] = InOrder(by_degree(graph, candidates, None, len(candidates)))
        elif name == "degree":
            order = by_degree(graph, candidates, audience.follow_back, setting.budget)
            strategies[name] = InOrder(order)
        elif selection and setting.draws_matter:
            strategies[name] = Adaptive(
                selection.start, candidates, audience.follow_back, setting.budget
            )
        elif selection:
            strategies[name] = InOrder(selection.order)
    for label, order in lists.items():
        if setting.dynamic:
            hopeful = (audience.follow_back[order] > 0) & ~np.isin(order, audience.followers)
            order = account_array(order[hopeful])
        strategies[label] = InOrder(order)
    return strategies


def _list_warnings(lists: Mapping[str, Int32s], population: Population, study: Study) -> list[str]:
    warnings = []
    for name, order in lists.items():
        if barred := int((~population.eligible[order]).sum()):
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
    if selection and not selection.settled:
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
