"""Predicts a study's regime, samples, memory and time without running it."""

from math import ceil
from typing import Literal

import numpy as np

from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.diffusion.audience import Attributes, audience_of
from reachcurve.diffusion.footprint import peak_bytes, pruned_sample_bytes, rr_set_bytes
from reachcurve.diffusion.instance import Instance
from reachcurve.graph.graph import Graph
from reachcurve.runtime.resources import Resources
from reachcurve.schema.requests import Study
from reachcurve.schema.results import PanelPlan, Plan, SampleCounts
from reachcurve.selection.heuristics import by_degree
from reachcurve.selection.sampling_plan import SamplingPlan, plan_sampling
from reachcurve.study.admission import completed, memory_remedy
from reachcurve.study.branching import Branching, thresholds_of
from reachcurve.study.scoring import schedule_of

_NEAR_CRITICAL = 1.25  # a branching ratio within this factor of 1
# One core's seconds for a step of work, in cache and far beyond it; see docs/performance.md.
_CACHED_STEP, _UNCACHED_STEP, _CACHED_ACCOUNTS = 30e-9, 60e-9, 1_000_000
_SECONDS_PER_PICK = 1e-4
_CERTIFICATE_STEPS = 4e6


def plan_study(
    graph: Graph, study: Study, *, resources: Resources, attributes: Attributes | None = None
) -> Plan:
    study = completed(graph, study, attributes)
    audience, _ = audience_of(graph, study, attributes)
    thresholds = thresholds_of(graph)
    critical_p = thresholds.spectral or thresholds.directed
    instances = Instance.panels(graph, study, audience, resources)
    panels = [_plan_panel(instance, study, critical_p) for instance in instances]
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


def _plan_panel(instance: Instance, study: Study, critical_p: float | None) -> PanelPlan:
    graph, branching = instance.graph, Branching.of(instance)
    reach, variance = _reach_and_widest_variance(instance, study, branching)
    sampling = (
        plan_sampling(instance, CpuSampler(instance)) if "greedy" in study.strategies else None
    )
    adaptive = sampling is not None and instance.adaptive
    schedule = schedule_of(instance, study.samples, adaptive)
    needed = variance * (1.96 / (study.precision * reach)) ** 2 if reach else 0.0
    scoring = ceil(
        min(max(needed * schedule.samples_per_realization, schedule.first), schedule.most)
    )
    selection = _selection_samples(instance, sampling, branching, reach) if sampling else 0

    live_arcs, curves = instance.live_arcs, len(study.strategies) + len(study.lists)
    cascade = reach * (1 + live_arcs / graph.accounts / 4) + instance.budget
    if instance.audience.readers or not len(instance.arc_model.gaps):
        cascade += reach * graph.arcs / graph.accounts / 6
    steps, held, seeds = scoring * curves * cascade, 0.0, 0.0
    if sampling:
        steps += selection * sampling.sample_cost + _CERTIFICATE_STEPS * (not instance.dynamic)
        seeds = instance.budget * (3 + adaptive * scoring / schedule.samples_per_realization)
        if sampling.method == "pruned":
            held = selection * pruned_sample_bytes(graph, live_arcs, instance.audience.readers)
        else:
            held = selection * rr_set_bytes(sampling.sample_cost)
    step = _CACHED_STEP if graph.accounts <= _CACHED_ACCOUNTS else _UNCACHED_STEP
    pruning = sampling is not None and sampling.method == "pruned"
    return PanelPlan(
        p=instance.diffusion.p,
        regime=_regime(instance, branching, critical_p),
        branching_ratio=branching.ratio,
        extinction_probability=branching.extinction,
        method=sampling.method if sampling else None,
        samples=SampleCounts(selection=selection, scoring=scoring),
        memory_bytes=peak_bytes(graph, live_arcs * pruning, held, instance.resources),
        seconds=steps * step / instance.resources.threads + seeds * _SECONDS_PER_PICK,
    )


def _regime(
    instance: Instance, branching: Branching, critical_p: float | None
) -> Literal["subcritical", "near-critical", "supercritical"]:
    """Near-critical also where the degrees and the eigenvalue disagree."""
    ratios = [branching.ratio]
    if critical_p and not isinstance(instance.diffusion.p, str):
        ratios.append(instance.diffusion.p / critical_p)
    if max(ratios) < 1 / _NEAR_CRITICAL:
        return "subcritical"
    return "supercritical" if min(ratios) > _NEAR_CRITICAL else "near-critical"


def _reach_and_widest_variance(
    instance: Instance, study: Study, branching: Branching
) -> tuple[float, float]:
    """In retweets, with degree's list standing in for every fixed list."""
    audience, candidates = instance.audience, instance.candidates
    if not len(candidates):
        return 0.0, 0.0
    groups = [by_degree(instance.graph, candidates, audience.follow_back, instance.budget)]
    if "random" in study.strategies:
        groups.append(candidates)
    moments = np.array(
        [
            branching.reach(
                instance.live_followers[group],
                audience.follow_back[group] * audience.first_hop,
                min(instance.budget, len(group)),
            )
            for group in groups
        ]
    )
    # Cascades overlap as they fill the graph, which a tree cannot.
    mean, accounts = float(moments[0, 0]), instance.graph.accounts
    crowding = 1 + (mean - min(mean, branching.giant)) / accounts
    return mean / crowding, float(moments[:, 1].max()) / crowding**4


def _selection_samples(
    instance: Instance, sampling: SamplingPlan, branching: Branching, reach: float
) -> int:
    """Regret is about the last picks' share of the reach, times their gains' relative variance."""
    if sampling.method == "reverse":
        return sampling.second_round
    share = min(instance.budget * branching.progeny / max(reach, 1.0), 0.5)
    needed = share * branching.progeny_variance / branching.progeny / sampling.allowed_regret
    return ceil(min(max(needed, sampling.second_round), sampling.most))
