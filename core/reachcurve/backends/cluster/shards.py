"""Cuts graphs into shards, deals them to workers, and remembers who holds what between jobs."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from reachcurve.backends.cluster.connection import Held
from reachcurve.diffusion.live_arcs import Shard
from reachcurve.graph.graph import Graph

_LARGEST_SHARD = 256 << 20  # bytes
_SHARDS_PER_WORKER = 4  # so that a lost worker's part spreads over several others


@dataclass
class Layout:
    """One graph's shards. It holds no view of the graph, whose files may be deleted meanwhile."""

    cuts: list[int]  # shard i holds the followers of accounts cuts[i]…cuts[i + 1] − 1
    sizes: list[int]  # in bytes
    held: dict[int, Held] = field(default_factory=dict)

    @classmethod
    def of(cls, graph: Graph, workers: int) -> "Layout":
        """Its own cuts, not the stored ones, so that any graph spreads evenly over any cluster."""

        def bytes_before(account: int) -> int:
            return 4 * int(graph.followers.offsets[account]) + 8 * account

        total = bytes_before(graph.accounts)
        count = workers * max(_SHARDS_PER_WORKER, -(-total // (workers * _LARGEST_SHARD)))
        accounts = range(graph.accounts + 1)
        marks = (total * index // count for index in range(count + 1))
        cuts = sorted({bisect_left(accounts, mark, key=bytes_before) for mark in marks})
        return cls(cuts, [bytes_before(end) - bytes_before(first) for first, end in pairwise(cuts)])

    def shard(self, graph: Graph, index: int) -> Shard:
        offsets = graph.followers.offsets[self.cuts[index] : self.cuts[index + 1] + 1]
        return Shard(self.cuts[index], offsets, graph.followers.accounts[offsets[0] : offsets[-1]])

    def loads(self) -> Counter[str]:
        loads: Counter[str] = Counter()
        for index, held in self.held.items():
            loads[held.worker] += self.sizes[index]
        return loads


def deal(sizes: Sequence[int], holders: Mapping[int, str], room: Mapping[str, int]) -> list[str]:
    """A worker for each shard, in proportion to room. Holders keep theirs up to their share."""
    share = sum(sizes) / sum(room.values())
    loads = dict.fromkeys(room, 0)
    dealt: dict[int, str] = {}
    for index, worker in holders.items():
        if loads[worker] + sizes[index] / 2 <= share * room[worker]:
            dealt[index] = worker
            loads[worker] += sizes[index]
    for index in sorted(set(range(len(sizes))) - set(dealt), key=lambda index: -sizes[index]):
        dealt[index] = worker = min(
            (worker for worker in room if room[worker]),
            key=lambda worker: (
                (loads[worker] + sizes[index]) / room[worker],
                worker != holders.get(index),
            ),
        )
        loads[worker] += sizes[index]
    return [dealt[index] for index in range(len(sizes))]


class ShardCache:
    """Dropping a layout frees its shards, once no study uses them."""

    def __init__(self) -> None:
        self._layouts: dict[tuple[str, int], Layout] = {}  # the least recently used first

    def layout(self, graph: Graph, workers: Sequence[str]) -> Layout:
        key = graph.fingerprint, graph.accounts
        known, fresh = self._layouts.pop(key, None), Layout.of(graph, len(workers))
        # Cuts that were made for far fewer workers would leave the new ones idle.
        layout = known if known and 2 * len(known.sizes) >= len(fresh.sizes) else fresh
        layout.held = {at: held for at, held in layout.held.items() if held.survives_on(workers)}
        self._layouts[key] = layout
        return layout

    def evict(self, room: Mapping[str, int]) -> None:
        """Keep the newest layout, and as many recent ones as fit in the room that it leaves."""
        loads: Counter[str] = Counter()
        for key in reversed(list(self._layouts)[:-1]):
            loads += self._layouts[key].loads()
            if any(loads[worker] > left for worker, left in room.items()):
                del self._layouts[key]
