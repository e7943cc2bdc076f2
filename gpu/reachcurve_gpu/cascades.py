"""Whole curves for many samples and lists at once, in one search of the frontier.

Coins are drawn only for the arcs that a cascade meets, and no graph is built. Where the graph does
not fit on the device, a batch of samples is pruned shard by shard first, and the same search runs
over its live arcs.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.diffusion.live_arc_model import EVERY_ARC
from reachcurve.runtime.arrays import Int32s
from reachcurve.runtime.progress import Progress
from reachcurve_gpu.arrays import offsets_of, sorted_pairs, upload
from reachcurve_gpu.frontier import TEAM, Frontier, Searches
from reachcurve_gpu.launch import DeviceArray
from reachcurve_gpu.live_arcs import LiveCells
from reachcurve_gpu.memory import device_errors
from reachcurve_gpu.placed import PlacedArcModel, place_arc_model
from reachcurve_gpu.seed_lists import Curves, PlacedLists


class Arcs(NamedTuple):
    """What a cascade follows: the whole graph, or so many `copies` that are pruned already."""

    offsets: DeviceArray
    followers: DeviceArray
    model: PlacedArcModel
    copies: int = 1

    @classmethod
    def of_live(cls, live: LiveCells, accounts: int) -> "Arcs":
        copies, (sources, targets) = len(live.samples), sorted_pairs(live.sources, live.targets)
        offsets = offsets_of(sources, accounts * copies)
        return cls(offsets, targets // copies, place_arc_model(EVERY_ARC), copies)


class Readership(NamedTuple):
    """All arcs, live or not. `shards` makes one pass, and gives first arcs and followers."""

    offsets: DeviceArray
    shards: Callable[[], Iterable[tuple[int, DeviceArray]]]


class Scoring(NamedTuple):
    arcs: Arcs
    readership: Readership | None  # if readers are counted
    weights: DeviceArray
    stream: np.uint64
    placed: PlacedLists

    def curves(
        self, samples: range, given: Int32s, searches: Searches, progress: Progress
    ) -> list[Curves]:
        """As `diffusion.cascades.score`, but they stay on the device."""
        lists = self.placed.lists
        with device_errors():
            search = partial(self._curves, samples.start, upload(given))
        lanes = range(len(samples) * lists.per_sample)
        return list(searches.run(lanes, lists.budget + 1, search, progress))

    def _curves(
        self, first_sample: int, given: DeviceArray, lanes: range, frontier: Frontier
    ) -> Curves:
        arcs, placed, lists = self.arcs, self.placed, self.placed.lists
        won, attempts = placed.approach(first_sample, given, lanes, frontier)
        batch = {"first_lane": lanes.start, "curves": lists.per_sample}
        draws = {"stream": self.stream, "first_sample": first_sample}

        def start(arguments: dict[str, object]) -> None:
            places = len(lanes) * (len(lists.followers) + lists.budget)
            arguments = arguments | placed.shape | placed.first_hop
            frontier.launch(
                "start_cascades", places, first_sample=first_sample, won=won, **arguments
            )

        start(live := batch | {"copies": arcs.copies, "offsets": arcs.offsets, "retweeting": True})
        team = 1 if arcs.model.gapped else TEAM
        frontier.search("spread", team, **live, **draws, **_shard(0, arcs.followers, arcs.model))

        if self.readership:
            whole = batch | {"copies": 1, "offsets": self.readership.offsets}
            frontier.launch("queue_retweeters", frontier.slots, **whole)
            frontier.next_level()
            whole["retweeting"], every_arc = False, place_arc_model(EVERY_ARC)
            for shard in self.readership.shards():
                frontier.expand("spread", TEAM, **whole, **draws, **_shard(*shard, every_arc))
            start(whole)  # whoever follows you reads, retweeting or not
            frontier.check()

        gained = cp.zeros((len(lanes), lists.budget + 1), np.int64)
        tally = {"steps": lists.budget + 1, "weights": self.weights, "gained": gained}
        frontier.launch("tally_cascades", frontier.slots, **tally)
        return Curves(cp.cumsum(gained, axis=1), attempts)


def _shard(first_arc: int, followers: DeviceArray, model: PlacedArcModel) -> dict[str, object]:
    span = {"first_arc": first_arc, "end_arc": first_arc + len(followers)}
    return {"followers": followers, **span, **model._asdict()}
