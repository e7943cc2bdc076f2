"""The steps of a study at one value of p: choose, score, certify."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import account_array
from reachcurve.runtime.progress import Progress, portion
from reachcurve.schema.requests import Study
from reachcurve.schema.results import Certificate, Method, Panel, SampleCounts, Seconds
from reachcurve.selection.certificate import certify
from reachcurve.selection.greedy import choose
from reachcurve.selection.stopping_rule import Selection
from reachcurve.selection.strategies import Adaptive, Strategy, in_order
from reachcurve.study.baselines import Baselines
from reachcurve.study.regime import regime_of
from reachcurve.study.scoring import Scores, score

_WEAK_CERTIFICATE = 0.9  # above this, a cap has cost too little to mention
_MOSTLY_SPENT = 0.9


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
            selection = choose(self.instance, self.sampler, progress)
        self._method, self._chosen_on = selection.samples.method, selection.samples.count
        self._seeds = selection.seeds
        self._warnings += _selection_warnings(selection, self._study)
        return selection

    def greedy(self, selection: Selection) -> Strategy:
        if self.instance.adaptive:
            return Adaptive(selection.start, self.instance, selection.pool_work)
        return in_order(self.instance, selection.seeds)

    def score(
        self, chosen: Mapping[str | int, Strategy], baselines: Baselines, progress: Progress
    ) -> None:
        """Score what was `chosen`, the simple strategies that were asked for, and users' lists."""
        study, strategies = self._study, dict(chosen)
        with self.timing("scoring"):
            for name in (*study.strategies, *study.lists):
                if name not in chosen:
                    strategies[name] = baselines.strategy(
                        self.instance, name, portion(progress, 0, 0)
                    )
            scores = score(self.instance, self.sampler, strategies, study.samples, progress)
        self.scores = scores
        self._warnings += _money_warnings(scores, study)
        if not (scores.precise and scores.added_precise) and study.samples is None:
            what = "intervals on the added reach" if scores.precise else "intervals"
            self._warnings.append(
                f"Scoring stopped at its cap of {scores.samples:,} samples, with {what} wider than "
                f"the ±{100 * study.precision:g}% that was asked. Set samples to draw more."
            )

    def certify(self, progress: Progress) -> None:
        if has_certificate(self.instance, self._study):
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
            regime=regime_of(self.instance) if self.instance.is_submodular else None,
            submodular=self.instance.is_submodular,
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


def has_certificate(instance: Instance, study: Study) -> bool:
    """The bound is on RR sets, and holds for a fixed seed set but not for a policy."""
    is_asked = study.certificate and "greedy" in study.strategies
    return is_asked and not instance.dynamic and not instance.is_simulated


def _all_tie(instance: Instance) -> bool:
    """Whether each candidate brings only itself, and all are worth the same."""
    audience, candidates = instance.audience, instance.candidates
    arcs = instance.graph.arcs if audience.readers or instance.is_simulated else instance.live_arcs
    worth = audience.weights[candidates] * audience.follow_back[candidates]
    alike = len(worth) > 1 and np.ptp(worth) == 0 and instance.costs is None
    return bool(arcs * audience.first_hop == 0 and alike)


def _money_warnings(scores: Scores, study: Study) -> Iterator[str]:
    """K has a default, which someone who thinks in money may not know of."""
    curve = scores.curves.get("greedy")
    if study.spend and curve and curve.spent and curve.spent[-1] < _MOSTLY_SPENT * study.spend:
        full = len(curve.spent) == 1 or curve.mean[-1] > curve.mean[-2]
        if full and len(curve.accounts or curve.spent) == study.budget:
            yield (
                f"Greedy's list ends at K = {study.budget:,} accounts, with "
                f"{1 - curve.spent[-1] / study.spend:.0%} of the money unspent. "
                "Raise budget to use it."
            )


def _selection_warnings(selection: Selection, study: Study) -> Iterator[str]:
    count = selection.samples.count
    if not selection.converged:
        yield (
            f"Choosing stopped at its cap of {count:,} samples before its stopping rule was met, "
            "so a slightly better list may exist."
        )
    if count < (study.min_samples or 0):
        yield f"Choosing has a cap of {count:,} samples here, below min_samples."
    if selection.kept == "degree":
        yield "Greedy found no list measurably better than degree's, so it gives degree's list."
    if selection.kept == "nearest":
        yield (
            "Greedy by simulation found no better list than greedy on the nearest live-arc model, "
            "so it gives that list."
        )
