"""Draws RR sets on the device, by a search of the frontier. They are the CPU's, set for set."""

from collections.abc import Iterator
from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.diffusion.reverse_search import RRSets
from reachcurve.diffusion.rr_sets import RRGenerator, stratum_of
from reachcurve.runtime.progress import Progress
from reachcurve_gpu.arrays import fetch, halves, upload
from reachcurve_gpu.frontier import Frontier, Searches
from reachcurve_gpu.launch import DeviceArray, launch
from reachcurve_gpu.memory import device_errors
from reachcurve_gpu.placed import PlacedReverseModel


class Followings(NamedTuple):
    """All that reverse searches read."""

    offsets: DeviceArray
    followings: DeviceArray
    model: PlacedReverseModel
    cumulative: DeviceArray  # the running share of the weight; empty if all weights are equal
    follow_back: DeviceArray
    team: int  # threads for each account of a search


class Coins(NamedTuple):
    """What decides whether a member wins its set's root. Named as the kernels' parameters are."""

    stream: np.uint64
    first_set: int
    roots: DeviceArray
    follow_back: DeviceArray
    first_hop: float
    readers: bool


class DeviceSets(NamedTuple):
    """As `RRSets`, in order of set."""

    coins: Coins
    hits: DeviceArray
    weights: DeviceArray
    owners: DeviceArray
    members: DeviceArray

    @device_errors()
    def on_host(self) -> RRSets:
        arrays = self.coins.roots, self.hits, self.weights, self.members, self.owners
        return RRSets(self.coins.first_set, *map(fetch, arrays))


def draw_rr_sets(
    graph: Followings,
    generator: RRGenerator,
    stream: np.uint64,
    set_size: float,
    part: range,
    round_: range,
    progress: Progress,
) -> Iterator[DeviceSets]:
    """As `RRGenerator.generate`, in batches. Raises `MemoryError` if a single set does not fit.

    Where searches stop both at seeds and at your followers, a stopped set's hits may not be the
    CPU's: they tell which came first, and threads meet them in no fixed order.
    """
    audience, (_, watched, _, stop, halvings) = generator.audience, generator.goal
    with device_errors():
        goal = {"offsets": graph.offsets, "watching": len(watched) > 0, "watched": upload(watched)}

    def search(sets: range, frontier: Frontier) -> DeviceSets:
        roots, hits = cp.empty(len(sets), np.int32), cp.zeros(len(sets), np.int32)
        first_hop, readers = audience.first_hop, audience.readers
        coins = Coins(stream, sets.start, roots, graph.follow_back, first_hop, readers)
        shared = {"hits": hits, **goal, **coins._asdict()}
        frontier.launch(
            "start_rr_sets",
            len(sets),
            first_stratum=sets.start - round_.start,
            stratum=stratum_of(round_),
            shares=len(graph.cumulative),
            cumulative=graph.cumulative,
            **shared,
        )
        arcs = {"followings": graph.followings, **graph.model._asdict()}
        stops, weights = {"stop": stop, "halvings": halvings}, cp.empty(len(sets), np.uint8)
        frontier.search("search_back", graph.team, **stops, **arcs, **shared)
        launch("weigh_sets", len(sets), hits=hits, weights=weights, **stops, **coins._asdict())
        frontier.launch("list_members", frontier.slots, weights=weights)
        members = cp.sort(frontier.table[frontier.table >= 0])
        return DeviceSets(coins, hits, weights, *halves(members))

    return Searches(len(audience.weights), set_size).run(part, 1, search, progress)
