"""Whole curves for a batch of samples, from about log₂ K breadth-first searches.

A curve needs each account's earliest step: that of the first start that reaches it. One search
from all starts finds who is reached at all. Each further search fixes one bit of the step,
from the highest down, for all accounts and samples at once. That is exact because the path from
the earliest start to an account passes only accounts with that same earliest step: so arcs
between accounts whose steps already differ can be dropped, and those left never mix two ranges.
"""

import cupy as cp
import numpy as np

from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Bools, Int32s, Int64s
from reachcurve_gpu.launch import DeviceArray, launch
from reachcurve_gpu.live_arcs import LiveCells
from reachcurve_gpu.placed import PlacedShard
from reachcurve_gpu.sources import NEVER
from reachcurve_gpu.traversals import reached_from


def earliest_retweets(
    live: LiveCells, starts: Int32s, retweets: Bools, accounts: int
) -> DeviceArray:
    """Each cell's earliest step, or NEVER. `starts` is one curve's, shaped (samples, steps)."""
    seeds, steps = _first_steps(np.where(retweets, starts, NOBODY))
    sources, targets = live.sources, live.targets
    earliest = nobody_yet(accounts * len(starts))
    reached = reached_from(seeds, sources, targets, len(earliest))
    earliest[reached] = 0
    for bit in reversed(range((starts.shape[1] - 1).bit_length())):
        so_far = earliest[sources]
        undecided = (so_far == earliest[targets]) & (so_far != NEVER)
        sources, targets = sources[undecided], targets[undecided]
        del so_far, undecided
        early_seeds = seeds[steps < earliest[seeds] + (1 << bit)]
        early = reached_from(early_seeds, sources, targets, len(earliest))
        earliest[reached] = earliest[reached] + (1 << bit)
        earliest[early] = earliest[early] - (1 << bit)
    return earliest


def nobody_yet(cells: int) -> DeviceArray:
    return cp.full(cells, NEVER, np.int32)


def mark_readers(
    shard: PlacedShard, samples: int, retweeted: DeviceArray, read: DeviceArray
) -> None:
    """Bring `read` forward to the earliest retweet that reaches each cell from this shard."""
    launch(
        "mark_readers",
        len(shard.run_accounts) * samples,
        samples=samples,
        retweeted=retweeted,
        read=read,
        **shard._asdict(),
    )


def mark_starts(starts: Int32s, read: DeviceArray) -> None:
    """Whoever follows you reads, retweeting or not."""
    cells, steps = _first_steps(starts)
    read[cells] = cp.minimum(read[cells], steps)


def curves(earliest: DeviceArray, weights: DeviceArray, steps: int) -> Int64s:
    """The weight reached after each step, shaped (samples, steps)."""
    samples = len(earliest) // len(weights)
    gained = cp.zeros((samples, steps), np.int64)
    launch(
        "tally_steps",
        len(earliest),
        samples=samples,
        steps=steps,
        earliest=earliest,
        weights=weights,
        gained=gained,
    )
    reach: Int64s = cp.asnumpy(cp.cumsum(gained, axis=1))
    return reach


def _first_steps(starts: Int32s) -> tuple[DeviceArray, DeviceArray]:
    """The distinct cells that start, and the first step of each."""
    samples, steps = np.nonzero(starts != NOBODY)
    cells, first = np.unique(starts[samples, steps] * len(starts) + samples, return_index=True)
    return cp.asarray(cells.astype(np.int32)), cp.asarray(steps[first].astype(np.int32))
