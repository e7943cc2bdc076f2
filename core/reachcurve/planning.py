"""Predicts a study's regime, samples, memory and time without running it."""

from math import ceil
from typing import Literal

import numpy as np

from reachcurve.admission import completed, memory_remedy
from reachcurve.audience import Attributes, population_of
from reachcurve.branching import Branching, thresholds_of
from reachcurve.footprint import peak_bytes, pruned_sample_bytes, reverse_set_bytes
from reachcurve.graph.graph import Graph
from reachcurve.resources import Resources
from reachcurve.result import PanelPlan, Plan, SampleCounts
from reachcurve.sampling.probabilities import Diffusion
from reachcurve.scoring import schedule_of
from reachcurve.selection.baselines import by_degree
from reachcurve.selection.choice import Choice, choose_method
from reachcurve.selection.setting import Setting
from reachcurve.spec import Study

_NEAR_CRITICAL = 1.25  # a branching ratio within this factor of 1
# One core's seconds for a step of work, in cache and far beyond it; see docs/performance.md.
_CACHED_STEP, _UNCACHED_STEP, _CACHED_ACCOUNTS = 30e-9, 60e-9, 1_000_000
_SECONDS_PER_PICK = 1e-4
_CERTIFICATE_STEPS = 4e6


def plan_study(
    graph: Graph, study: Study, *, resources: Resources, attributes: Attributes | None = None
) -> Plan:
    study = completed(graph, study, attributes)
    population, dynamic = population_of(graph, study, attributes), study.recruitment == "dynamic"
    thresholds = thresholds_of(graph)
    critical_p = thresholds.spectral or thresholds.directed
    panels = [
        _plan_panel(
            Setting(graph, study, diffusion, population, dynamic, resources), study, critical_p
        )
        for diffusion in Diffusion.panels(study.model)
    ]
    remedy = memory_remedy(graph, study, resources)
    return Plan(
        study=study,
        critical_p=critical_p,
        thresholds=thresholds,
        panels=panels,
        memory_bytes=max(panel.memory_bytes for panel in panels),
        memory_limit_bytes=resources.memory_limit,
        seconds=sum(panel.seconds for panel in panels),
        fits=remedy is None,
        remedy=remedy,
    )


def _plan_panel(setting: Setting, study: Study, critical_p: float | None) -> PanelPlan:
    graph, branching = setting.graph, Branching.of(setting)
    reach, variance = _reach_and_widest_variance(setting, study, branching)
    choice = choose_method(setting) if "greedy" in study.strategies else None
    adaptive = choice is not None and setting.draws_matter
    schedule = schedule_of(setting, study.samples, adaptive)
    needed = variance * (1.96 / (study.precision * reach)) ** 2 if reach else 0.0
    scoring = ceil(min(max(needed * schedule.samples_per_draw, schedule.first), schedule.most))
    selection = _selection_samples(setting, choice, branching, reach) if choice else 0

    live_arcs, curves = setting.problem.live_arcs, len(study.strategies) + len(study.lists)
    cascade = reach * (1 + live_arcs / graph.accounts / 4) + setting.budget
    if setting.problem.audience.readers or not len(setting.problem.law.gaps):
        cascade += reach * graph.arcs / graph.accounts / 6
    steps, held, picks = scoring * curves * cascade, 0.0, 0.0
    if choice:
        steps += selection * choice.sample_cost + _CERTIFICATE_STEPS * (not setting.dynamic)
        picks = setting.budget * (3 + adaptive * scoring / schedule.samples_per_draw)
        if choice.method == "pruned":
            held = selection * pruned_sample_bytes(
                graph, live_arcs, setting.problem.audience.readers
            )
        else:
            held = selection * reverse_set_bytes(choice.sample_cost)
    step = _CACHED_STEP if graph.accounts <= _CACHED_ACCOUNTS else _UNCACHED_STEP
    pruning = choice is not None and choice.method == "pruned"
    return PanelPlan(
        p=setting.diffusion.p,
        regime=_regime(setting, branching, critical_p),
        branching_ratio=branching.ratio,
        extinction_probability=branching.extinction,
        method=choice.method if choice else None,
        samples=SampleCounts(selection=selection, scoring=scoring),
        memory_bytes=peak_bytes(graph, live_arcs * pruning, held, setting.resources),
        seconds=steps * step / setting.resources.threads + picks * _SECONDS_PER_PICK,
    )


def _regime(
    setting: Setting, branching: Branching, critical_p: float | None
) -> Literal["subcritical", "near-critical", "supercritical"]:
    """Near-critical also where the degrees and the eigenvalue disagree."""
    ratios = [branching.ratio]
    if critical_p and not isinstance(setting.diffusion.p, str):
        ratios.append(setting.diffusion.p / critical_p)
    if max(ratios) < 1 / _NEAR_CRITICAL:
        return "subcritical"
    return "supercritical" if min(ratios) > _NEAR_CRITICAL else "near-critical"


def _reach_and_widest_variance(
    setting: Setting, study: Study, branching: Branching
) -> tuple[float, float]:
    """In retweets, with degree's list standing in for every fixed list."""
    audience, candidates = setting.problem.audience, setting.candidates
    if not len(candidates):
        return 0.0, 0.0
    groups = [by_degree(setting.graph, candidates, audience.follow_back, setting.budget)]
    if "random" in study.strategies:
        groups.append(candidates)
    moments = np.array(
        [
            branching.reach(
                setting.live_followers[group],
                audience.follow_back[group] * audience.first_hop,
                min(setting.budget, len(group)),
            )
            for group in groups
        ]
    )
    # Cascades overlap as they fill the graph, which a tree cannot.
    mean, accounts = float(moments[0, 0]), setting.graph.accounts
    crowding = 1 + (mean - min(mean, branching.giant)) / accounts
    return mean / crowding, float(moments[:, 1].max()) / crowding**4


def _selection_samples(setting: Setting, choice: Choice, branching: Branching, reach: float) -> int:
    """Regret is about the last picks' share of the reach, times their gains' relative variance."""
    if choice.method == "reverse":
        return choice.second_round
    share = min(setting.budget * branching.progeny / max(reach, 1.0), 0.5)
    needed = share * branching.progeny_variance / branching.progeny / choice.allowed_regret
    return ceil(min(max(needed, choice.second_round), choice.most))
