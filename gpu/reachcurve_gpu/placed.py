"""A shard, its live-arc model and the audience, as they lie on a device."""

from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.live_arc_model import LiveArcModel
from reachcurve.diffusion.live_arcs import RUN, Shard
from reachcurve_gpu.launch import DeviceArray


class PlacedShard(NamedTuple):
    """Accounts' followers, cut into runs of at most RUN: 4 bytes an arc and 12 a run.

    Run i is arcs `run_starts[i]:run_starts[i + 1]` of the whole graph.
    """

    run_starts: DeviceArray
    run_accounts: DeviceArray
    followers: DeviceArray


class PlacedArcModel(NamedTuple):
    rule: int
    gaps: DeviceArray
    chances: DeviceArray
    starts: DeviceArray
    level_limits: DeviceArray
    level_chances: DeviceArray


class PlacedAudience(NamedTuple):
    weights: DeviceArray
    followers: DeviceArray  # who follows you already
    first_hop: float


def place_shard(shard: Shard) -> PlacedShard:
    runs = -(-np.diff(shard.offsets) // RUN)
    rows = np.repeat(np.arange(len(runs)), runs)
    within = np.arange(len(rows)) - (np.cumsum(runs) - runs)[rows]
    return PlacedShard(
        cp.asarray(np.append(shard.offsets[rows] + RUN * within, shard.offsets[-1])),
        cp.asarray((shard.first_account + rows).astype(np.int32)),
        cp.asarray(shard.followers),
    )


def shard_bytes(shard: Shard) -> int:
    """No less than what `place_shard` takes."""
    return shard.followers.nbytes + 12 * (len(shard.offsets) + len(shard.followers) // RUN)


def place_arc_model(arc_model: LiveArcModel) -> PlacedArcModel:
    return PlacedArcModel(
        arc_model.rule,
        *map(cp.asarray, (arc_model.gaps, arc_model.chances, arc_model.starts, *arc_model.levels)),
    )


def arc_model_bytes(arc_model: LiveArcModel) -> int:
    return sum(
        array.nbytes
        for array in (arc_model.gaps, arc_model.chances, arc_model.starts, *arc_model.levels)
    )


def place_audience(audience: Audience) -> PlacedAudience:
    return PlacedAudience(
        cp.asarray(audience.weights), cp.asarray(audience.followers), audience.first_hop
    )
