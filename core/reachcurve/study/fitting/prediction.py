"""The mean reposts of an author's post under the independent cascade, by Monte Carlo.

Most posts of a small account get no repost, so plain simulation would mostly draw zeros. Each
cascade is instead drawn given that a first follower reposts, and weighted by the exact chance of
that (conditional Monte Carlo). The cost then does not grow as p falls.
"""

from dataclasses import dataclass
from queue import SimpleQueue

import numpy as np

from reachcurve.diffusion.live_arc_model import EVERY_ARC, LiveArcModel, gap_table
from reachcurve.diffusion.live_arcs import Shard, append_live, whole
from reachcurve.diffusion.streams import ARC_COINS, GAPS, Purpose, draw, stream_key, uniform
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Bytes, Floats, Int32s, Int64s, account_array
from reachcurve.runtime.jit import kernel
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.threads import map_tasks, split

BYTES_PER_ACCOUNT = 9
_FIRST_CASCADES = 32
# Sampling stops at either, so that giant cascades, which vary little, are drawn less often.
_MOST_CASCADES, _MOST_REPOSTS = 1 << 16, 1 << 22
_REPOSTS_PER_TASK = 1 << 19


def chance_of_any(p: float, followers: Int32s | Int64s) -> Floats:
    """That at least one of so many followers reposts."""
    chances = -np.expm1(followers * np.log1p(-p)) if p < 1 else followers > 0
    return np.asarray(chances, np.float64)


@dataclass(frozen=True)
class Simulator:
    graph: Graph
    seed: int
    threads: int

    def mean_given_any(
        self, p: float, authors: Int32s, progress: Progress, *, all_authors: bool
    ) -> Floats:
        """Each author's mean reposts, given at least one. All must have followers, and p > 0.

        Authors take turns. Unless `all_authors`, sampling may stop before each has had one, and
        the answer then covers only the first of them.
        """
        graph, arc_model = whole(self.graph), EVERY_ARC._replace(gaps=gap_table(p))
        stream, authors = stream_key(self.seed, Purpose.SCORING), account_array(authors)
        rate = -np.log1p(-p) if p < 1 else np.inf
        spaces: SimpleQueue[tuple[Int32s, Int64s, Bytes]] = SimpleQueue()
        for _ in range(self.threads):
            queue = np.empty(self.graph.accounts + 1, np.int32)
            found = np.empty(self.graph.accounts + 1, np.int64)
            spaces.put((queue, found, np.zeros(self.graph.accounts, np.uint8)))

        def simulate(samples: range) -> Int64s:
            reposts, space = np.empty(len(samples), np.int64), spaces.get()
            _simulate(graph, arc_model, rate, stream, authors, samples.start, *space, reposts)
            spaces.put(space)
            return reposts

        sizes = np.empty(0, np.int64)

        def done() -> float:
            share = max(len(sizes) / _MOST_CASCADES, int(sizes.sum()) / _MOST_REPOSTS)
            return min(share, len(sizes) / len(authors)) if all_authors else share

        def report(phase: str, fraction: float) -> None:
            progress("simulating", done())

        while done() < 1:
            samples = range(len(sizes), len(sizes) + max(len(sizes), _FIRST_CASCADES))
            longest = _REPOSTS_PER_TASK / sizes.mean() if len(sizes) else 4
            tasks = split(samples, longest, self.threads)
            outcomes = map_tasks(simulate, tasks, self.threads, report)
            sizes = np.concatenate([sizes, *outcomes])
        turns = np.arange(len(sizes)) % len(authors)
        return np.bincount(turns, sizes) / np.bincount(turns)


@kernel
def _simulate(
    graph: Shard,
    arc_model: LiveArcModel,
    rate: float,
    stream: np.uint64,
    authors: Int32s,
    first_sample: int,
    queue: Int32s,
    found: Int64s,
    reposted: Bytes,
    reposts: Int64s,
) -> None:
    for index in range(len(reposts)):
        sample = first_sample + index
        key, author = draw(stream, sample), authors[sample % len(authors)]
        gap_key, coin_key = draw(key, GAPS), draw(key, ARC_COINS)
        first, end = graph.offsets[author], graph.offsets[author + 1]
        # The first live arc's place is geometric, cut off at the author's last follower.
        gap = -np.log1p(uniform(coin_key, 0) * np.expm1(-rate * (end - first))) / rate
        live = min(first + int(gap), end - 1)
        queue[0], queue[1] = author, graph.followers[live]
        reposted[queue[0]] = reposted[queue[1]] = 1
        head, tail = 0, 2
        while head < tail:
            first = graph.offsets[queue[head]] if head else live + 1
            end = graph.offsets[queue[head] + 1]
            head += 1
            for at in range(append_live(graph, arc_model, gap_key, coin_key, first, end, found, 0)):
                queue[tail] = follower = graph.followers[found[at]]
                tail += reposted[follower] == 0
                reposted[follower] = 1
        for at in range(tail):
            reposted[queue[at]] = 0
        reposts[index] = tail - 1
