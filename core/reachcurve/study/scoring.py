"""Scores every strategy on the same fresh samples, until the intervals are narrow enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.follow_back import FollowBackCoins, toss_first_hop
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Floats, frozen
from reachcurve.runtime.progress import Progress, portion
from reachcurve.schema.requests import MAX_SAMPLES
from reachcurve.schema.results import Curve
from reachcurve.selection import tuning
from reachcurve.selection.strategies import Adaptive, Strategy
from reachcurve.study.statistics import CurveStatistics

_FEWEST_SAMPLES, _MOST_FIRST_SAMPLES = 32, 2000
_FIRST_ROUND_WORK, _MOST_WORK = 1e7, 4e9
_SAMPLES_FOR_ZERO = 30_000  # before a reach of 0 is believed
_FEWEST_DRAWS, _MOST_PICKS = 20, 400_000  # of dynamic greedy, which runs once for each draw
_SAMPLES_PER_DRAW, _MOST_SAMPLES_PER_DRAW = 16, 32
_DRAW_WORK = 5e5  # cascades get about this much of the work that a run of greedy takes
_STEPS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Scores:
    curves: list[Curve]
    baseline: float
    samples: int
    half_width: float  # the widest at K, as a share of the best mean


@dataclass(frozen=True)
class Schedule:
    first: int
    most: int
    samples_per_realization: int


def schedule_of(instance: Instance, fixed: int | None, adaptive: bool) -> Schedule:
    """Cheap samples are drawn generously, so that rare large cascades show in the intervals."""
    cost = instance.live_arcs + instance.budget
    if instance.audience.readers:
        cost += instance.graph.arcs / 32
    first = int(min(max(_FIRST_ROUND_WORK / cost, _FEWEST_SAMPLES), _MOST_FIRST_SAMPLES))
    # A short list can fail outright. Enough samples are drawn to see a failure that matters.
    guard = 3 / (instance.scenario.precision * instance.budget) if instance.budget < 10 else 0
    first = max(first, min(ceil(guard), _MOST_FIRST_SAMPLES), instance.scenario.min_samples or 0)
    most = int(min(max(_MOST_WORK / cost, 4 * first), MAX_SAMPLES))
    width = 1
    if adaptive and len(instance.candidates) > tuning.FEW_CANDIDATES:
        most_draws = max(_MOST_PICKS // max(instance.budget, 20), 2 * _FEWEST_DRAWS)
        if fixed:
            draws = min(max(fixed // _SAMPLES_PER_DRAW, _FEWEST_DRAWS), most_draws)
            width = ceil(fixed / draws)
        else:
            tossing = 0 if len(instance.arc_model.gaps) else instance.graph.arcs / 8
            width = min(ceil(_DRAW_WORK / (cost + tossing)), _MOST_SAMPLES_PER_DRAW)
            draws = max(_FEWEST_DRAWS, min(first // width, 2000 // instance.budget))
            first = width * max(draws, ceil((instance.scenario.min_samples or 0) / width))
            most = max(min(most // width, most_draws) * width, first)
    return Schedule(fixed or first, fixed or most, width)


def score(
    instance: Instance,
    sampler: Sampler,
    strategies: Mapping[str, Strategy],
    fixed: int | None,
    progress: Progress,
) -> Scores:
    adaptive = any(isinstance(strategy, Adaptive) for strategy in strategies.values())
    schedule = schedule_of(instance, fixed, adaptive)
    width = schedule.samples_per_realization
    scorer = _Scorer(instance, sampler, strategies, width)
    target, done = schedule.first, 0.0
    while True:
        end = 1.0 if fixed else done + (1 - done) * (0.8 if done else 0.3)
        scorer.extend_to(target, portion(progress, done, end))
        done = end
        best = float(scorer.tally.means()[:, -1].max())
        half_width = float(scorer.half_widths()[:, -1].max()) / best if best else 0.0
        if not best and target < _SAMPLES_FOR_ZERO and not adaptive:
            wanted = float(_SAMPLES_FOR_ZERO)
        elif half_width > instance.scenario.precision:
            wanted = target * max(1.1 * (half_width / instance.scenario.precision) ** 2, 1.2)
        else:
            break
        if target >= schedule.most:
            break
        target = min(ceil(wanted / width) * width, schedule.most)
    return Scores(scorer.curves(), scorer.baseline(), target, half_width)


def _failure(instance: Instance, strategy: Strategy) -> Floats:
    """For k = 0…K, at most the chance that follow-back and first hop leave a reach of 0."""
    audience, failure = instance.requested_audience, np.zeros(instance.budget + 1)
    if len(audience.followers) or not len(instance.candidates):
        return failure
    chances = np.zeros(instance.budget)
    if instance.dynamic:
        chances[:] = 1
    elif strategy.order is None:
        chances[:] = audience.follow_back[instance.candidates].max()
    else:
        chances[: len(strategy.order)] = audience.follow_back[strategy.order[: instance.budget]]
    failure[1:] = np.cumprod(1 - chances * (1 if audience.readers else audience.first_hop))
    return failure


class _Scorer:
    """Step 0 of each tallied curve is the reach of your existing followers."""

    def __init__(
        self, instance: Instance, sampler: Sampler, strategies: Mapping[str, Strategy], width: int
    ) -> None:
        self._instance, self._sampler, self._strategies = instance, sampler, strategies
        stream = instance.stream(Purpose.FOLLOW_BACK)
        follow_back = instance.follow_back
        self._coins = FollowBackCoins(follow_back, stream, width, instance.dynamic)
        self._attempts = np.zeros((len(strategies), instance.budget))
        self._failure = np.array([_failure(instance, each) for each in strategies.values()])
        self.tally = CurveStatistics(width)

    def extend_to(self, target: int, progress: Progress) -> None:
        begin, width = self.tally.samples, self._coins.samples_per_realization
        followers = len(self._instance.audience.followers)
        steps = len(self._strategies) * (followers + self._instance.budget)
        block = max(_STEPS_AT_ONCE // steps // width, 1) * width
        for first in range(begin, target, block):
            samples = range(first, min(first + block, target))
            low, high = ((edge - begin) / (target - begin) for edge in (first, samples.stop))
            middle = low + (high - low) * (0.8 if width > 1 else 0.0)
            starts = self._starts(samples, portion(progress, low, middle))
            reach = self._sampler.score(starts, portion(progress, middle, high))
            if followers:
                self.tally.add(reach[:, :, followers - 1 :])
            else:
                self.tally.add(np.pad(reach, ((0, 0), (0, 0), (1, 0))))

    def _starts(self, samples: range, progress: Progress) -> Starts:
        audience, budget = self._instance.audience, self._instance.budget
        existing = len(audience.followers)
        accounts = np.empty((len(samples), len(self._strategies), existing + budget), np.int32)
        accounts[:, :, :existing] = audience.followers
        for curve, strategy in enumerate(self._strategies.values()):
            won, attempts = strategy.win(samples, budget, self._coins, progress)
            accounts[:, curve, existing:] = won
            self._attempts[curve] += attempts.sum(axis=0)
        retweets = np.empty(accounts.shape, np.bool_)
        toss_first_hop(
            accounts.reshape(len(samples), -1),
            audience.first_hop,
            self._instance.stream(Purpose.FIRST_HOP),
            samples.start,
            retweets.reshape(len(samples), -1),
        )
        return Starts(samples.start, frozen(accounts), frozen(retweets))

    def half_widths(self) -> Floats:
        """No narrower than the known chance of reaching nobody implies, seen or not."""
        odds = self._failure / np.maximum(1 - self._failure, 1e-300)
        least = 1.96 * self.tally.means() * np.sqrt(odds / self.tally.samples)
        widths: Floats = np.maximum(self.tally.half_widths(), least)
        return widths

    def baseline(self) -> float:
        return float(self.tally.means()[0, 0]) * self._instance.audience.weight_unit

    def curves(self) -> list[Curve]:
        instance, names = self._instance, list(self._strategies)
        means: Floats = self.tally.means()[:, 1:] * instance.audience.weight_unit
        halves: Floats = self.half_widths()[:, 1:] * instance.audience.weight_unit
        curves = []
        for index, (name, strategy) in enumerate(self._strategies.items()):
            order, trails = strategy.order, name != "greedy" and "greedy" in names
            attempts = self._attempts[index] / self.tally.samples
            curves.append(
                Curve(
                    strategy=name,
                    accounts=None
                    if order is None
                    else instance.graph.ids.labels(order[: instance.budget]),
                    mean=means[index].tolist(),
                    low=np.maximum(means[index] - halves[index], 0).tolist(),
                    high=(means[index] + halves[index]).tolist(),
                    gap_to_greedy=self.tally.gap(index, names.index("greedy")) if trails else None,
                    attempts=attempts.tolist() if instance.dynamic else None,
                )
            )
        return curves
