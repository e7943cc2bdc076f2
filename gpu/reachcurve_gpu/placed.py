"""A shard, its law and the audience, as they lie on a device."""

from typing import NamedTuple

import cupy as cp
import numpy as np

from reachcurve.audience import Audience
from reachcurve.sampling.law import ArcLaw
from reachcurve.sampling.live_arcs import RUN, Shard
from reachcurve_gpu.launch import DeviceArray


class PlacedShard(NamedTuple):
    """Accounts' followers, cut into runs of at most RUN: 4 bytes an arc and 12 a run.

    Run i is arcs `run_starts[i]:run_starts[i + 1]` of the whole graph.
    """

    run_starts: DeviceArray
    run_accounts: DeviceArray
    followers: DeviceArray


class PlacedLaw(NamedTuple):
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


def place_law(law: ArcLaw) -> PlacedLaw:
    return PlacedLaw(law.rule, *map(cp.asarray, (law.gaps, law.chances, law.starts, *law.levels)))


def law_bytes(law: ArcLaw) -> int:
    return sum(array.nbytes for array in (law.gaps, law.chances, law.starts, *law.levels))


def place_audience(audience: Audience) -> PlacedAudience:
    return PlacedAudience(
        cp.asarray(audience.weights), cp.asarray(audience.followers), audience.first_hop
    )
