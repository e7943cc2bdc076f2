"""The steps that a worker runs. The cluster decides where and when; a device decides how."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from reachcurve.coverage.batch import Coverage
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.live_arc_model import LiveArcModel
from reachcurve.diffusion.live_arcs import Shard
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import Spill


class Capacity(NamedTuple):
    """What one worker can take on, for one instance."""

    shard_bytes: int  # room for shards, those it holds included; they are dealt in proportion
    slots: int  # batches that it can condense or score at once
    samples: int  # the most in one batch
    cascades: int  # the most (sample, curve) pairs whose readers it can mark at once


class Device(Protocol):
    """Pickled with each task, so it holds settings and no data. Every method runs on a worker.

    Values typed `Any` are the device's own. Dask may serialise them, to move or to spill them,
    and sizes them with `dask.sizeof`. No step may change its arguments. Every NumPy array in
    the arguments, within tuples and lists, is read-only.
    """

    def capacity(self, resources: Resources, accounts: int, live_arcs: float) -> Capacity:
        """`resources` are the worker's; `live_arcs` are expected in one sample."""

    def place_shard(self, shard: Shard) -> Any: ...

    def place_arc_model(self, arc_model: LiveArcModel) -> Any:
        """`arc_model` is one shard's part."""

    def place_audience(self, audience: Audience) -> Any: ...

    def prune(
        self, shard: Any, arc_model: Any, stream: np.uint64, samples: range, expected: float
    ) -> Any:
        """One shard's live arcs. The steps below get those of every shard, in account order."""

    def condense(
        self, live: Sequence[Any], audience: Any, spill: Spill, first_seed: int | None = None
    ) -> tuple[Any, Int64s]:
        """A batch, and its `add_live_weights` totals. It may ignore the `first_seed`."""

    def coverage(self, batch: Any, audience: Any, stream: np.uint64, spill: Spill) -> Coverage:
        """Of retweets. It never leaves the worker, and is made again if the batch is moved."""

    def score(self, live: Sequence[Any], starts: Starts, audience: Any) -> Int64s:
        """Retweets, as `sampling.cascades.score`."""

    def find_retweeters(self, live: Sequence[Any], starts: Starts, audience: Any) -> Any:
        """Who retweets in each cascade, and from which step on."""

    def mark_readers(self, shards: Sequence[Any], retweeters: Any, readers: Any | None) -> Any:
        """`readers` so far, with the retweeters' followers in these shards added."""

    def count_readers(self, readers: Any, starts: Starts, audience: Any) -> Int64s:
        """Readers, as `sampling.cascades.score`. Those in `starts` read too."""
