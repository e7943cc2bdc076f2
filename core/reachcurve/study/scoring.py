"""Scores every strategy on the same fresh samples, until the intervals are narrow enough."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.follow_back import FollowBackCoins
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reach_sums import ReachSums
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Floats, Int32s, frozen
from reachcurve.runtime.progress import Progress, part_of, portion
from reachcurve.schema.results import AddedReach, Curve
from reachcurve.selection import tuning
from reachcurve.selection.sampling_plan import attempts_per_sample
from reachcurve.selection.strategies import Strategy
from reachcurve.study.schedule import (
    Schedule,
    affordable_samples,
    sample_work,
    schedule_of,
    shares_a_giant,
)
from reachcurve.study.statistics import CurveStatistics, Estimate, estimate, gap, unseen_outcomes

Name = str | int  # numbers name curves that are not shown, since any text may be a user's list

_GIVEN_AT_ONCE = 1 << 20  # steps of the lists that are made here; bounds their memory


@dataclass(frozen=True)
class Scores:
    curves: dict[Name, Curve]
    baseline: float
    samples: int
    precise: bool  # every interval at K is within `precision` of the best mean
    added_precise: bool  # the same, for the reach that is added to your followers'


def score(
    instance: Instance,
    sampler: Sampler,
    strategies: Mapping[Name, Strategy],
    fixed: int | None,
    progress: Progress,
) -> Scores:
    schedule = schedule_of(instance, fixed, any(each.work for each in strategies.values()))
    scorer = _Scorer(instance, sampler, strategies, schedule)
    target, done = schedule.first, 0.0
    while True:
        end = 1.0 if fixed else done + (1 - done) * (0.6 if done else 0.3)
        scorer.extend_to(target, portion(progress, done, end))
        whole = scorer.whole.growth_needed()
        added = whole if scorer.added is scorer.whole else scorer.added.growth_needed()
        if fixed or max(whole, added) <= 1:
            break
        # A little more than is needed, so that the next round is likely the last.
        needed = target * max(1.1 * whole, 1.1 * added, 1.2)
        wanted = affordable_samples(instance, schedule, needed, scorer.sample_work())
        if wanted < 1.1 * target:
            break
        # Rare large cascades may cost far more than the samples so far suggest, so look again.
        target, done = min(wanted, target * int(tuning.MOST_GROWTH)), end
    return Scores(scorer.curves(), scorer.baseline(), target, whole <= 1, added <= 1)


class _Series:
    """One measure of reach, for all strategies."""

    def __init__(
        self,
        instance: Instance,
        strategies: Mapping[Name, Strategy],
        lists: SeedLists,
        with_followers: bool,
    ) -> None:
        self._instance, self._strategies = instance, strategies
        self._with_followers = with_followers
        self._measure = 0 if with_followers else lists.measures - 1
        self._first_group = int(lists.hub is not None)
        self.curves = {
            name: CurveStatistics(lists.budget, orders)
            for name, orders in zip(strategies, lists.counts, strict=True)
        }

    def add(self, sums: ReachSums, size: int) -> None:
        for group, curve in enumerate(self.curves.values(), self._first_group):
            curve.add(sums, (self._measure, group), size)

    def growth_needed(self) -> float:
        estimates = self._estimates().values()
        half_width = self._instance.scenario.precision * max(each.mean[-1] for each in estimates)
        return max(each.growth_for(half_width) for each in estimates)

    def figures(self) -> dict[Name, dict[str, Any]]:
        """By strategy: the fields that `Curve` and `AddedReach` share."""
        estimates, unit = self._estimates(), self._instance.audience.weight_unit
        pairs = {name: (curve, estimates[name]) for name, curve in self.curves.items()}
        figures: dict[Name, dict[str, Any]] = {}
        for name, each in estimates.items():
            sides = {"mean": each.mean, "low": each.low, "high": each.high}
            figures[name] = {side: (values[1:] * unit).tolist() for side, values in sides.items()}
            if name != "greedy" and "greedy" in pairs:
                same = self._are_the_same(self._strategies[name], self._strategies["greedy"])
                figures[name]["gap_to_greedy"] = gap(pairs[name], pairs["greedy"], same)
        return figures

    def _are_the_same(self, one: Strategy, other: Strategy) -> bool:
        """Whether the two win the same K accounts in every sample, seen or not."""
        if one.order is None or other.order is None or self._instance.adaptive:
            return False
        return {*one.order[: self._instance.budget]} == {*other.order[: self._instance.budget]}

    def _estimates(self) -> dict[Name, Estimate]:
        instance, curves, estimates = self._instance, [*self.curves.values()], {}
        total = float(instance.audience.weights.sum())
        winning = _chance_of_a_seed(instance, self._with_followers)
        for name, curve in self.curves.items():
            below, above = unseen_outcomes(curve, curves, total / instance.graph.accounts, total)
            if instance.is_deterministic and not self._strategies[name].shuffled:
                below, above = 0 * below, 0 * above
            # An unseen outcome that needs a seed is no likelier than winning one is.
            above *= np.minimum(winning * curve.outcomes, 1)
            estimates[name] = estimate(curve, below, above)
        return estimates


def _chance_of_a_seed(instance: Instance, with_followers: bool) -> Floats:
    """For k = 0…K, at most the chance that anyone follows you and so adds to the reach."""
    steps, chances = np.arange(instance.budget + 1), instance.follow_back.copy()
    chances[instance.audience.followers] = 0
    won = np.minimum(steps, chances.sum()) if instance.dynamic else steps * chances.max()
    won += with_followers * len(instance.audience.followers)
    return np.asarray(won * (1.0 if instance.audience.readers else instance.audience.first_hop))


def shared_hub(instance: Instance) -> int | None:
    """Where cascades are giant: the seed of an extra, first list, which is there only for speed.

    Other lists copy the first one's cascade as soon as they reach its seed. An account with many
    followings and many followers is reached early, and leads to all of the giant.
    """
    if not shares_a_giant(instance):
        return None
    return int(
        np.argmax(
            instance.live_followings
            * np.minimum(instance.live_followers, tuning.SURE_LIVE_FOLLOWERS)
        )
    )


def _seed_lists(
    instance: Instance, strategies: Mapping[Name, Strategy], schedule: Schedule
) -> SeedLists:
    stream, width = instance.stream(Purpose.FOLLOW_BACK), schedule.samples_per_realization
    return SeedLists(
        orders=tuple(each.rule for each in strategies.values()),
        counts=tuple(schedule.random_orders if it.shuffled else 1 for it in strategies.values()),
        hub=shared_hub(instance),
        budget=instance.budget,
        followers=instance.audience.followers,
        coins=FollowBackCoins(instance.follow_back, stream, width, instance.dynamic),
        first_hop=instance.audience.first_hop,
        first_hop_stream=instance.stream(Purpose.FIRST_HOP),
        attempts=attempts_per_sample(instance),
    )


class _Scorer:
    def __init__(
        self,
        instance: Instance,
        sampler: Sampler,
        strategies: Mapping[Name, Strategy],
        schedule: Schedule,
    ) -> None:
        self._instance, self._sampler, self._strategies = instance, sampler, strategies
        self._width = schedule.samples_per_realization
        self._lists = lists = _seed_lists(instance, strategies, schedule)
        self._orders = dict(zip(strategies, lists.counts, strict=True))
        self._given = [name for name, strategy in strategies.items() if strategy.rule is None]
        self._samples, self._hub_reach = 0, 0.0
        self._attempts = {name: np.zeros(instance.budget) for name in strategies}
        self._spent = {name: np.zeros(instance.budget) for name in strategies}
        self.whole = self.added = _Series(instance, strategies, lists, with_followers=False)
        if len(instance.audience.followers):
            self.whole = _Series(instance, strategies, lists, with_followers=True)

    def extend_to(self, target: int, progress: Progress) -> None:
        begin, has_hub = self._samples, self._lists.hub is not None
        choosing = 0.8 if self._width > 1 else 0.1 * bool(self._given)  # its share of the time
        for samples in self._blocks(range(begin, target)):
            low, high = ((at - begin) / (target - begin) for at in (samples.start, samples.stop))
            middle, size = low + (high - low) * choosing, min(self._width, len(samples))
            given = self._play_out(samples, portion(progress, low, middle))
            sums = self._sampler.score(
                self._lists, Realizations(samples, size, given), portion(progress, middle, high)
            )
            for series in {self.whole, self.added}:
                series.add(sums, size)
            for group, (name, orders) in enumerate(self._orders.items(), has_hub):
                self._attempts[name] += sums.attempts[group] / orders
            if has_hub:
                self._hub_reach += float(sums.ends[0, 0].sum(dtype=np.float64))
        self._samples = target

    def sample_work(self) -> float:
        instance = self._instance
        reaches = [] if self._lists.hub is None else [self._hub_reach / self._samples]
        for name, orders in self._orders.items():
            reaches += [self.whole.curves[name].means()[-1]] * orders
        # Weighted reach does not count the accounts that a cascade visits, so assume all.
        if instance.scenario.weights:
            started = min(_chance_of_a_seed(instance, with_followers=True)[-1], 1)
            reaches = [instance.graph.accounts * started] * len(reaches)
        choosing = sum(strategy.work for strategy in self._strategies.values())
        return sample_work(instance, reaches) + choosing / self._width

    def baseline(self) -> float:
        first = next(iter(self.whole.curves.values()))
        return float(first.means()[0]) * self._instance.audience.weight_unit

    def curves(self) -> dict[Name, Curve]:
        instance, whole = self._instance, self.whole.figures()
        added = self.added.figures() if self.added is not self.whole else None
        return {
            name: Curve(
                strategy=str(name),
                accounts=None if name == "random" else self._labels(strategy.order),
                attempts=(self._attempts[name] / self._samples).tolist()
                if instance.dynamic
                else None,
                added=AddedReach(**added[name]) if added else None,
                spent=self._mean_spent(name),
                **whole[name],
            )
            for name, strategy in self._strategies.items()
        }

    def _mean_spent(self, name: Name) -> list[float] | None:
        if self._instance.costs is None:
            return None
        # Twelve digits drop the rounding of the sums, so that a fixed list shows its exact price.
        spent = [float(f"{total / self._samples:.12g}") for total in self._spent[name]]
        most = self._instance.scenario.spend
        return spent if most is None else [min(each, most) for each in spent]

    def _labels(self, order: Int32s | None) -> list[str] | None:
        ids, budget = self._instance.graph.ids, self._instance.budget
        return None if order is None else ids.labels(order[:budget])

    def _blocks(self, samples: range) -> Iterator[range]:
        """Each has realizations of one size, so a last one that is cut short comes alone."""
        width, lists = self._width, sum(self._orders[name] for name in self._given)
        steps = lists * int(self._lists.list_work)
        block = max(_GIVEN_AT_ONCE // steps // width, 1) * width if steps else len(samples)
        whole = samples[: len(samples) // width * width]
        yield from (whole[first : first + block] for first in range(0, len(whole), block))
        if rest := samples[len(whole) :]:
            yield rest

    def _play_out(self, samples: range, progress: Progress) -> Int32s:
        """The lists of the strategies that have no rule for the backend."""
        budget = self._instance.budget
        given = [np.empty((len(samples), 0, budget), np.int32)]
        for at, name in enumerate(self._given):
            orders, share = self._orders[name], part_of(progress, at, self._given)
            wins = self._strategies[name].win(samples, orders, self._lists.coins, share)
            given.append(wins.won.reshape(len(samples), orders, budget))
            self._attempts[name] += wins.attempts / orders
            self._spent[name] += wins.spent / orders
        return frozen(np.concatenate(given, axis=1))
