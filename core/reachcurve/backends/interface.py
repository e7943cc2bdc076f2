"""What a backend does: prune, condense and score. Strategies and statistics live above it.

Everything that crosses this interface is an integer, drawn from the keyed stream, so all
backends give exactly the same answers.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from reachcurve.arrays import Int32s, Int64s
from reachcurve.audience import Audience
from reachcurve.graph.graph import Graph
from reachcurve.progress import Progress
from reachcurve.resources import Resources
from reachcurve.sampling.cascades import Starts
from reachcurve.sampling.law import ArcLaw
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.spill import Spill

Picks = tuple[int, ...]


@dataclass(frozen=True)
class Problem:
    """One panel of a study."""

    graph: Graph
    law: ArcLaw
    audience: Audience
    seed: int
    live_arcs: float  # expected in one sample
    spill: Spill | None = None  # this machine's allowance, if the law has drawn on it already

    @property
    def selection_stream(self) -> np.uint64:
        return stream_key(self.seed, Purpose.SELECTION)

    @property
    def scoring_stream(self) -> np.uint64:
        return stream_key(self.seed, Purpose.SCORING)


class Gains(NamedTuple):
    """What each account would add, summed over the samples, if it followed you back…"""

    spreading: Int64s  # …and retweeted
    silent: Int64s  # …and only read; 0 unless readers are counted
    work: int  # steps taken. It steers batch sizes, never a result


class Pool(Protocol):
    """The samples that greedy chooses on.

    Each question names the picks so far, so a part of the pool that was lost can be drawn again
    and catch up. Asking with the last picks, or with more after them, is the fast case.
    """

    @property
    def round_cost(self) -> int:
        """The fixed cost of one question, in steps of work."""

    @property
    def bounds_cost(self) -> int:
        """The cost of `bounds`, in steps of work."""

    def grow(self, samples: range, progress: Progress) -> Int64s | None:
        """Add samples. Pruned graphs with no anchor must return their `add_live_weights` totals."""

    def bounds(self, picks: Picks) -> Int64s:
        """For every account, no less than its `spreading` gain."""

    def gains(self, picks: Picks, accounts: Int32s) -> Gains:
        """The exact gain of each account alone, given the picks."""

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        """The exact gain of each account, given those before it."""


class Sampler(Protocol):
    """A problem that has been placed where its shards are."""

    def pool(self, anchor: int | None = None) -> Pool:
        """An empty pool of pruned graphs from the selection stream. Drop it to free it.

        An `anchor` is a promise that every list starts with this account, which surely retweets.
        A backend may use it to keep less of each sample; only answers to other lists then change.
        """

    def score(self, starts: Starts, progress: Progress) -> Int64s:
        """As `sampling.cascades.score`, on the scoring stream."""


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def reason(self) -> str:
        """Why this backend is in use."""

    @property
    def resources(self) -> Resources:
        """Of this machine, where reverse sets and certificates are drawn."""

    def open(self, problem: Problem) -> AbstractContextManager[Sampler]: ...

    def close(self) -> None: ...


class Finding(NamedTuple):
    """One line of `reachcurve doctor`."""

    name: str
    passed: bool | None  # None if it could not be run
    detail: str
