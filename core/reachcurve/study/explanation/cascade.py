"""One sample's cascade at a time, with each account credited to the seed that reached it first."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from reachcurve.backends.cpu.general import threshold_model
from reachcurve.diffusion import credit
from reachcurve.diffusion.credit import FIRST_SEED, UNREACHED, Marks, Simulated, Workspace
from reachcurve.diffusion.follow_back import toss_first_hop
from reachcurve.diffusion.general_threshold import Exposure, ThresholdModel
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arc_model import EVERY_ARC
from reachcurve.diffusion.live_arcs import whole
from reachcurve.diffusion.streams import Purpose
from reachcurve.diffusion.trace import NOBODY, Trace
from reachcurve.runtime.arrays import Bools, Int32s, Int64s, account_array, frozen
from reachcurve.selection import tuning
from reachcurve.study.scoring import shared_hub

_ROWS_AT_ONCE = 256  # accounts run alone in one call, each with a row as long as the list


class Tree(NamedTuple):
    """A seed's retweeters, each after the one that it retweeted."""

    accounts: Int32s
    parents: Int32s
    subtrees: Int64s  # the weight reached through each, its own included


class Simulator:
    """Draws from the scoring streams, so sample s is the very one that the curves were made of."""

    def __init__(self, instance: Instance) -> None:
        graph, audience = instance.graph, instance.audience
        self.instance, self.hub = instance, shared_hub(instance)
        if instance.is_simulated:
            arc_model, thresholds = EVERY_ARC, threshold_model(instance)
        else:
            arc_model, thresholds = (
                instance.arc_model,
                ThresholdModel.of(graph.followers, 0, [(0, 0)]),
            )
        self.simulated = Simulated(
            whole(graph),
            arc_model,
            thresholds,
            instance.stream(Purpose.SCORING),
            audience.weights,
            audience.readers,
        )
        trace = Trace.sized(graph.accounts, len(audience.followers) + instance.budget + 1)
        needs = np.empty(graph.accounts * instance.is_simulated, np.float32)
        exposure = Exposure.sized(len(needs))._replace(retweeters=trace.retweeters)
        self.space = Workspace(
            trace, needs, exposure, Marks.sized(graph.accounts), np.zeros(2, np.int64)
        )
        self.credits, self.spare = Marks.sized(graph.accounts), Marks.sized(graph.accounts)
        self._first_hop = instance.stream(Purpose.FIRST_HOP)
        tossed = len(arc_model.gaps) == 0
        passes = audience.readers + tossed + instance.live_arcs / max(graph.arcs, 1)
        self._nanoseconds = np.array(
            [tuning.TRAVERSING_A_RETWEETER, tuning.SCORING_AN_ARC * passes]
        )

    def take_work(self) -> float:
        """The nanoseconds since the last call, from counts, so the same on every machine."""
        work = float(self.space.work @ self._nanoseconds)
        self.space.work[:] = 0
        return work

    def first_hops(self, sample: int, accounts: Int32s) -> Bools:
        """Which of them would pass your post on in this sample."""
        retweets, chance = np.empty((1, len(accounts)), np.bool_), self.instance.audience.first_hop
        toss_first_hop(accounts[None].copy(), chance, self._first_hop, sample, retweets)
        return frozen(retweets[0])

    @contextmanager
    def cascade(self, sample: int, seeds: Int32s) -> Iterator["Cascade"]:
        """Of your existing followers, and then these seeds. NOBODY is a step that won none."""
        existing = self.instance.audience.followers
        accounts = account_array(np.concatenate((existing, seeds)))
        retweets = self.first_hops(sample, accounts)
        credit.draw_thresholds(self.simulated, sample, self.space)
        with self.marked(sample, accounts, retweets, len(existing), self.credits) as found:
            yield Cascade(self, sample, seeds, *found)

    @contextmanager
    def marked(
        self, sample: int, accounts: Int32s, retweets: Bools, existing: int, marks: Marks
    ) -> Iterator[tuple[Int32s, Int64s]]:
        """The accounts reached, which are in `marks` until the block ends; and each credit's."""
        gains = np.empty(FIRST_SEED + len(accounts) - existing, np.int64)
        count = credit.credit_list(
            self.simulated, sample, accounts, retweets, existing, self.space, marks, gains
        )
        try:
            yield marks.accounts[:count], gains
        finally:
            marks.by_account[marks.accounts[:count]] = UNREACHED


class Cascade:
    def __init__(
        self, simulator: Simulator, sample: int, seeds: Int32s, reached: Int32s, gains: Int64s
    ) -> None:
        self._simulator, self._sample, self.seeds = simulator, sample, seeds
        self.reached, self.credits = reached, simulator.credits.by_account[reached]
        self.gains = gains[FIRST_SEED:]
        existing = len(simulator.instance.audience.followers)
        ends = np.concatenate(([0], simulator.space.trace.ends[: existing + len(seeds)]))
        self.ends = ends[existing:]  # step k's retweeters are `ends[k]:ends[k + 1]` of the trace

    def each_alone(self, accounts: Int32s) -> Iterator[tuple[slice, Int64s]]:
        """A few accounts at a time: the weight that each reaches alone, by who has the credit."""
        simulator, sample = self._simulator, self._sample
        credits, width = simulator.credits.by_account, FIRST_SEED + len(self.seeds)
        hub = account_array([NOBODY if simulator.hub is None else simulator.hub])
        with simulator.marked(sample, hub, frozen(hub != NOBODY), 0, simulator.spare) as (met, _):
            hub_totals = np.zeros(width, np.int64)
            np.add.at(hub_totals, credits[met], simulator.simulated.weights[met])
            for first in range(0, len(accounts), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                some = account_array(accounts[rows])
                totals = np.zeros((len(some), width), np.int64)
                credit.credit_each_alone(
                    simulator.simulated,
                    sample,
                    some,
                    simulator.first_hops(sample, some),
                    simulator.space,
                    credits,
                    simulator.spare.by_account,
                    hub_totals,
                    totals,
                )
                yield rows, totals

    def gain_of(self, account: int) -> int:
        """What one more seed would add, found by running the whole list again."""
        simulator, existing = self._simulator, self._simulator.instance.audience.followers
        accounts = account_array(np.concatenate((existing, self.seeds, [account])))
        starts = accounts, simulator.first_hops(self._sample, accounts), len(existing)
        with simulator.marked(self._sample, *starts, simulator.spare) as (_, gains):
            return int(gains[-1])

    def tree(self, step: int) -> Tree:
        """Ask this before anything else, and only once."""
        simulator = self._simulator
        accounts = simulator.space.trace.retweeters[self.ends[step] : self.ends[step + 1]].copy()
        tree = Tree(accounts, np.full_like(accounts, NOBODY), np.zeros(len(accounts), np.int64))
        credit.trace_tree(
            simulator.simulated,
            self._sample,
            accounts,
            FIRST_SEED + step,
            simulator.space,
            simulator.credits.by_account,
            tree.parents,
            tree.subtrees,
        )
        return tree
