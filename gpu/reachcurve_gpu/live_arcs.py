"""Prunes a shard on its device, for a whole batch of samples in two launches."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.diffusion.live_arcs import RUN
from reachcurve_gpu.launch import DeviceArray, launch
from reachcurve_gpu.memory import check_int32
from reachcurve_gpu.placed import PlacedArcModel, PlacedShard


class LiveCells(NamedTuple):
    """A batch's live arcs, as one disjoint graph over cells.

    The cell of an account in the batch's sample i is `account * len(samples) + i`.
    """

    stream: np.uint64
    samples: range
    sources: DeviceArray
    targets: DeviceArray


def prune(
    shard: PlacedShard,
    arc_model: PlacedArcModel,
    stream: np.uint64,
    samples: range,
    by_account: bool = False,
) -> LiveCells:
    """As `diffusion.live_arcs.prune`."""
    runs = len(shard.run_accounts)
    by_account |= not arc_model.gapped  # the draws are then the same, and short runs are faster
    items = (runs if by_account else len(shard.followers) // RUN + 2) * len(samples)
    draw = partial(
        launch,
        "draw_live_arcs",
        items,
        stream=stream,
        first_sample=samples.start,
        samples=len(samples),
        by_account=by_account,
        runs=runs,
        **shard._asdict(),
        **arc_model._asdict(),
    )
    places, unused = cp.zeros(items + 1, np.int64), cp.empty(0, np.int32)
    draw(listing=False, places=places, sources=unused, targets=unused)
    places = cp.cumsum(places)
    count = int(places[-1])
    check_int32(count, "live arcs")
    sources, targets = cp.empty(count, np.int32), cp.empty(count, np.int32)
    draw(listing=True, places=places, sources=sources, targets=targets)
    return LiveCells(stream, samples, sources, targets)


def joined(parts: Sequence[LiveCells], accounts: int) -> LiveCells:
    """The live arcs of all shards."""
    check_int32(accounts * len(parts[0].samples) + 1, "accounts in all samples")
    check_int32(sum(len(part.sources) for part in parts), "live arcs")
    if len(parts) == 1:
        return parts[0]
    return parts[0]._replace(
        sources=cp.concatenate([part.sources for part in parts]),
        targets=cp.concatenate([part.targets for part in parts]),
    )
