"""Scoring's lists on the device: their rules go up once, and only sums of their reach come back."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.diffusion.reach_sums import ReachSums
from reachcurve.diffusion.seed_lists import Order, SeedLists
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import account_array
from reachcurve_gpu.arrays import fetch, upload
from reachcurve_gpu.frontier import Frontier
from reachcurve_gpu.launch import DeviceArray, launch
from reachcurve_gpu.sources import EMPTY

_NO_ORDER = Order(account_array([]), 0, np.uint64(0))


class Curves(NamedTuple):
    """Of a batch of lanes."""

    reach: DeviceArray  # by lane and step, from 0 to K
    attempts: DeviceArray  # as in `ReachSums`


class PlacedLists:
    def __init__(self, lists: SeedLists) -> None:
        self.lists, groups, coins = lists, lists.groups, lists.coins
        self.shape = {
            "curves": lists.per_sample,
            "budget": lists.budget,
            "hub": NOBODY if lists.hub is None else lists.hub,
        }
        self.first_hop = {
            "existing": len(lists.followers),
            "followers": upload(lists.followers),
            "first_hop": lists.first_hop,
            "first_hop_stream": lists.first_hop_stream,
        }
        rules = [_NO_ORDER] * (lists.hub is not None) + [*lists.orders]
        first_given, given = np.full(len(groups), -1), 0
        for at, (rule, group) in enumerate(zip(rules, groups, strict=True)):
            if rule is None:
                first_given[at], given = given, given + group.stop - group.start
        orders, fixed, shuffling = zip(*(rule or _NO_ORDER for rule in rules), strict=True)
        self._groups = {
            "groups": len(groups),
            "first_lists": upload(np.array([0, *(group.stop for group in groups)])),
        }
        self._rules = {
            "orders": upload(np.concatenate(orders)),
            "order_starts": upload(np.array([*accumulate(map(len, orders), initial=0)])),
            "fixed": upload(np.array(fixed)),
            "shuffling": upload(np.array(shuffling)),
            "first_given": upload(first_given),
            "given_lists": given,
            "follow_back": upload(coins.follow_back),
            "follow_back_stream": coins.stream,
            "samples_per_realization": coins.samples_per_realization,
            "dynamic": coins.dynamic,
        }

    def approach(
        self, first_sample: int, given: DeviceArray, lanes: range, frontier: Frontier
    ) -> tuple[DeviceArray, DeviceArray]:
        """Who is won by lane and step, and the attempts. The frontier is empty before and after."""
        won = cp.full((len(lanes), self.lists.budget), NOBODY, np.int32)
        attempts = cp.zeros((len(self.lists.groups), self.lists.budget), np.int64)
        batch = {"first_sample": first_sample, "first_lane": lanes.start, "given": given}
        rules = self.shape | self._groups | self._rules
        frontier.launch("approach", len(lanes), won=won, attempts=attempts, **batch, **rules)
        frontier.table[:] = EMPTY
        return won, attempts

    def sums(self, batches: Sequence[Curves], size: int) -> ReachSums:
        """The batches' lanes must make up whole realizations of this size."""
        lists, reach = self.lists, cp.concatenate([each.reach for each in batches])
        realizations, steps = len(reach) // (size * lists.per_sample), lists.budget + 1
        sums = ReachSums.empty(lists, realizations, cp)._asdict()
        attempts = sum((each.attempts for each in batches), sums.pop("attempts"))
        shape = {"realizations": realizations, "curves": lists.per_sample, "steps": steps}
        items = lists.measures * len(lists.groups) * realizations * steps
        launch("sum_curves", items, size=size, reach=reach, **shape, **self._groups, **sums)
        return ReachSums._make(map(fetch, (*sums.values(), attempts)))
