"""The steps of a study at one value of p: choose, score, certify."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Int32s, account_array
from reachcurve.runtime.progress import Progress
from reachcurve.schema.requests import Study
from reachcurve.schema.results import Certificate, Method, Panel, SampleCounts, Seconds
from reachcurve.selection.certificate import certify
from reachcurve.selection.heuristics import by_degree
from reachcurve.selection.stopping_rule import Selection, select
from reachcurve.selection.strategies import Adaptive, InOrder, Strategy
from reachcurve.study.regime import regime_of
from reachcurve.study.scoring import Scores, score

_WEAK_CERTIFICATE = 0.9  # above this, a cap has cost too little to mention


class PanelRun:
    """`scores` is set by `score`, which must come before `certify` and `figures`."""

    scores: Scores

    def __init__(self, instance: Instance, study: Study, sampler: Sampler) -> None:
        self.instance, self.sampler, self._study = instance, sampler, study
        self._seconds = Seconds(selection=0.0, scoring=0.0)
        self._warnings: list[str] = []
        self._method: Method | None = None
        self._chosen_on, self._seeds = 0, account_array([])
        self._certificate: Certificate | None = None

    def choose(self, progress: Progress) -> Selection:
        """The selection holds the samples. Drop it to free them."""
        with self.timing("selection"):
            selection = select(self.instance, self.sampler, progress)
        self._method, self._chosen_on = selection.samples.method, selection.samples.count
        self._seeds = selection.seeds
        self._warnings += _selection_warnings(selection, self._study)
        return selection

    def greedy(self, selection: Selection) -> Strategy:
        if self.instance.adaptive:
            return Adaptive(selection.start, self.instance, selection.pool_work)
        return InOrder(selection.seeds, self.instance.budget)

    def score(
        self, chosen: Mapping[str | int, Strategy], lists: Mapping[str, Int32s], progress: Progress
    ) -> None:
        """Score what was `chosen`, the simple strategies that were asked for, and users' lists."""
        study, strategies = self._study, dict(chosen)
        with self.timing("scoring"):
            for name in study.strategies:
                if name not in chosen:
                    strategies[name] = simple_strategy(self.instance, name)
            strategies |= {name: _own_list(self.instance, order) for name, order in lists.items()}
            scores = score(self.instance, self.sampler, strategies, study.samples, progress)
        self.scores = scores
        if not (scores.precise and scores.added_precise) and study.samples is None:
            what = "intervals on the added reach" if scores.precise else "intervals"
            self._warnings.append(
                f"Scoring stopped at its cap of {scores.samples:,} samples, with {what} wider than "
                f"the ±{100 * study.precision:g}% that was asked. Set samples to draw more."
            )

    def certify(self, progress: Progress) -> None:
        """The bound holds for a fixed seed set, and not for a policy."""
        if "greedy" in self._study.strategies and not self.instance.dynamic:
            greedy = self.scores.curves["greedy"]
            with self.timing("certificate"):
                reach = self.scores.baseline, (greedy.added or greedy).mean[-1]
                proof, capped = certify(self.instance, self.sampler, self._seeds, *reach, progress)
            self._certificate = proof
            if capped and reach[1] > 0 and (proof.added or proof).ratio < _WEAK_CERTIFICATE:
                self._warnings.append(
                    "The certificate stopped at its cap on work, so it may prove much less than is "
                    "true. A finer precision raises the cap."
                )

    def figures(self) -> Panel:
        study, scores = self._study, self.scores
        return Panel(
            p=self.instance.diffusion.p,
            regime=regime_of(self.instance),
            method=self._method,
            samples=SampleCounts(selection=self._chosen_on, scoring=scores.samples),
            seconds=self._seconds,
            certificate=self._certificate,
            curves=[scores.curves[name] for name in (*study.strategies, *study.lists)],
            baseline=scores.baseline,
            precision_reached=scores.precise,
            added_precision_reached=scores.added_precise,
            all_tie=_all_tie(self.instance),
            warnings=self._warnings,
        )

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        began = perf_counter()
        yield
        setattr(self._seconds, step, getattr(self._seconds, step) + perf_counter() - began)


def simple_strategy(instance: Instance, name: str) -> Strategy:
    graph, candidates, budget = instance.graph, instance.candidates, instance.budget
    if name == "random":
        return InOrder(candidates, budget, instance.stream(Purpose.RANDOM_ORDER))
    if instance.dynamic:
        return InOrder(by_degree(graph, candidates, None, len(candidates)), budget)
    return InOrder(by_degree(graph, candidates, instance.follow_back, budget), budget)


def _own_list(instance: Instance, order: Int32s) -> Strategy:
    if instance.dynamic:
        hopeful = (instance.follow_back[order] > 0) & ~np.isin(order, instance.audience.followers)
        order = account_array(order[hopeful])
    return InOrder(order, instance.budget)


def _all_tie(instance: Instance) -> bool:
    """Whether each candidate brings only itself, and all are worth the same."""
    audience, candidates = instance.audience, instance.candidates
    arcs = instance.graph.arcs if audience.readers else instance.live_arcs
    worth = audience.weights[candidates] * audience.follow_back[candidates]
    return arcs * audience.first_hop == 0 and len(worth) > 1 and bool(np.ptp(worth) == 0)


def _selection_warnings(selection: Selection, study: Study) -> Iterator[str]:
    count = selection.samples.count
    if not selection.converged:
        yield (
            f"Choosing stopped at its cap of {count:,} samples before its stopping rule was met, "
            "so a slightly better list may exist."
        )
    if count < (study.min_samples or 0):
        yield f"Choosing has a cap of {count:,} samples here, below min_samples."
    if selection.kept_degree:
        yield "Greedy found no list measurably better than degree's, so it gives degree's list."
