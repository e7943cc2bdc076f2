"""Runs a study: a panel for each p, one or two at a time, or all together for `robust`."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from operator import attrgetter

from reachcurve.backends.protocol import Backend
from reachcurve.diffusion.audience import Attributes, Audience, audience_of
from reachcurve.diffusion.footprint import least_limit, threads_that_fit
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.model import Diffusion
from reachcurve.graph.graph import Graph
from reachcurve.runtime.allocator import trimming
from reachcurve.runtime.arrays import Int32s
from reachcurve.runtime.progress import Progress, never_falling, part_of, phase_of, silent
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.threads import map_jobs
from reachcurve.schema.requests import Study
from reachcurve.schema.results import Interval, ListShares, Panel, StudyResult
from reachcurve.selection.robust import select_robust
from reachcurve.selection.strategies import Adaptive, Strategy, in_order
from reachcurve.study.admission import admit
from reachcurve.study.baselines import Baselines
from reachcurve.study.panel import PanelRun
from reachcurve.study.regime import with_p


def run_study(
    graph: Graph,
    study: Study,
    *,
    backend: Backend,
    attributes: Attributes | None = None,
    progress: Progress = silent,
) -> StudyResult:
    progress = trimming(never_falling(progress), backend.resources.memory_limit)
    study, assumed = with_p(graph, study)
    study = admit(graph, study, resources=backend.resources, attributes=attributes)
    audience, warnings = audience_of(graph, study, attributes)
    baselines = Baselines.of(graph, study, attributes, phase_of(progress, "choosing", 0, 0))
    backend.notes()  # any that a failed study has left
    instances, shares = Instance.panels(graph, study, audience, backend.resources), None
    if study.is_robust:
        panels, shares = _run_together(instances, study, baselines, backend, progress)
    else:
        threads, shared = _overlap(graph, study, audience, backend)
        instances = (replace(each, resources=shared, overlapping=threads) for each in instances)
        run = partial(_run_alone, study, baselines, backend)
        panels = map_jobs(run, instances, len(study.model.panels), threads, progress)
    return StudyResult(
        study=study,
        backend=backend.name,
        panels=panels,
        shares=shares,
        assumed=assumed,
        warnings=[*warnings, *backend.notes(), *_list_warnings(baselines.lists, audience, study)],
    )


def _overlap(
    graph: Graph, study: Study, audience: Audience, backend: Backend
) -> tuple[int, Resources]:
    """How many of a sweep's panels to run at the same time, and each one's part of this machine."""
    diffusions, resources = Diffusion.panels(study.model), backend.resources
    largest = Instance(graph, study, max(diffusions, key=attrgetter("p")), audience, resources, 2)
    if len(diffusions) == 1 or not backend.overlaps(largest):
        return 1, resources
    if least_limit(graph, largest.live_arcs, 2) > resources.memory_limit:
        return 1, resources
    threads = threads_that_fit(graph, largest.live_arcs, resources, 2)
    return 2, replace(resources, threads=max(threads // 2, 1))


def _run_alone(
    study: Study, baselines: Baselines, backend: Backend, instance: Instance, progress: Progress
) -> Panel:
    with backend.open(instance) as sampler:
        panel = PanelRun(instance, study, sampler)
        if "greedy" in study.strategies:
            greedy = panel.greedy(panel.choose(phase_of(progress, "choosing", 0, 0.5)))
            panel.score({"greedy": greedy}, baselines, phase_of(progress, "scoring", 0.5, 0.8))
            panel.certify(phase_of(progress, "certifying", 0.8, 1))
        else:
            panel.score({}, baselines, phase_of(progress, "scoring", 0, 1))
    return panel.figures()


def _run_together(
    instances: Iterable[Instance],
    study: Study,
    baselines: Baselines,
    backend: Backend,
    progress: Progress,
) -> tuple[list[Panel], list[ListShares]]:
    """Every panel also scores degree, and the greedy of each other panel under its number."""
    with ExitStack() as stack:
        panels = [
            PanelRun(each, study, stack.enter_context(backend.open(each))) for each in instances
        ]
        robust, greedy = choose_together(panels, phase_of(progress, "choosing", 0, 0.5))
        degree = baselines.strategy(panels[0].instance, "degree")
        for at, panel in enumerate(panels):
            chosen: dict[str | int, Strategy] = {
                "greedy": greedy[at],
                "robust": robust,
                "degree": degree,
            }
            chosen |= {other: each for other, each in enumerate(greedy) if other != at}
            panel.score(
                chosen, baselines, part_of(phase_of(progress, "scoring", 0.5, 0.8), at, panels)
            )
        for at, panel in enumerate(panels):
            panel.certify(part_of(phase_of(progress, "certifying", 0.8, 1), at, panels))
    shares = [
        ListShares(strategy="robust", shares=_shares(panels, "robust")),
        ListShares(strategy="degree", shares=_shares(panels, "degree")),
    ]
    for at, p in enumerate(study.model.panels):
        shares.append(ListShares(strategy="greedy", chosen_for=p, shares=_shares(panels, at)))
    return [panel.figures() for panel in panels], shares


def choose_together(panels: list[PanelRun], progress: Progress) -> tuple[Strategy, list[Strategy]]:
    """The robust strategy, whose time counts in the first panel's, and each panel's greedy."""
    first, steps = panels[0], [*panels, "robust"]
    selections = [panel.choose(part_of(progress, at, steps)) for at, panel in enumerate(panels)]
    with first.timing("selection"):
        samplers, last = [panel.sampler for panel in panels], part_of(progress, len(panels), steps)
        robust = select_robust(first.instance, samplers, selections, last)
    greedy = [panel.greedy(each) for panel, each in zip(panels, selections, strict=True)]
    if first.instance.adaptive:
        work = sum(each.pool_work for each in selections)
        return Adaptive(robust.start, first.instance, work), greedy
    return in_order(first.instance, robust.seeds), greedy


def _shares(panels: list[PanelRun], name: str | int) -> list[Interval]:
    """Of greedy's reach in each panel. It is 1 for greedy itself, and where nothing is gained."""
    shares = []
    for panel in panels:
        curve = panel.scores.curves.get(name)
        gap = (curve.added or curve).gap_to_greedy if curve else None
        gap = gap or Interval(mean=0, low=0, high=0)
        shares.append(Interval(mean=1 - gap.mean, low=1 - gap.high, high=1 - gap.low))
    return shares


def _list_warnings(lists: Mapping[str, Int32s], audience: Audience, study: Study) -> list[str]:
    warnings = []
    for name, order in lists.items():
        if barred := int((~audience.eligible[order]).sum()):
            warnings.append(
                f"List {name!r} holds {barred:,} account(s) that the strategies may not approach "
                "(not candidates, excluded, or followers already); it is scored as given."
            )
        if study.budget and len(order) < study.budget and study.spend is None:
            warnings.append(f"List {name!r} ends at k = {len(order):,}; its curve is flat after.")
    return warnings
