"""A worker's steps on its CPU, with the single machine's kernels."""

from collections.abc import Sequence

import numpy as np

from reachcurve.backends.cluster import marks
from reachcurve.backends.cluster.device import Capacity
from reachcurve.backends.cluster.marks import Marks, PackedMarks
from reachcurve.coverage.batch import Coverage
from reachcurve.coverage.retweets import RetweetCoverage
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.cascades import Starts, spread
from reachcurve.diffusion.condensation import Condensed, condense
from reachcurve.diffusion.footprint import samples_per_batch, touched_accounts
from reachcurve.diffusion.live_arc_model import EVERY_ARC, LiveArcModel
from reachcurve.diffusion.live_arcs import LiveArcs, Shard, add_live_weights, prune
from reachcurve.diffusion.trace import Trace
from reachcurve.runtime.arrays import Int32s, Int64s, frozen
from reachcurve.runtime.jit import kernel, signed
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import HELD_SHARE, Spill

# Bytes, from the sizes of the arrays:
_AUDIENCE_PER_ACCOUNT = 17
_SLOT_PER_ACCOUNT = 32  # renumbering, a batch's index, and totals while they are summed
_SLOT_PER_LIVE_ARC = 37  # pruned for others, received, joined, and condensed
_SLOT_PER_NODE = 56
_MARKS_PER_ACCOUNT = 12  # for one cascade: retweeters and readers, as sent and as worked on
_WORKING_SHARE = 0.75  # of what is free, at most, before shards get the rest


class CpuDevice:
    def capacity(self, resources: Resources, accounts: int, live_arcs: float) -> Capacity:
        free = int(resources.memory_limit * (1 - HELD_SHARE))
        room = free - _AUDIENCE_PER_ACCOUNT * accounts
        samples = samples_per_batch(accounts, live_arcs)
        while samples > 1 and slot_bytes(accounts, live_arcs, samples) > room * _WORKING_SHARE:
            samples //= 2
        slot = slot_bytes(accounts, live_arcs, samples)
        if slot > room:
            return Capacity(shard_bytes=free // 2, slots=0, samples=0, cascades=0)
        slots = min(max(int(room * _WORKING_SHARE) // slot, 1), resources.threads)
        return Capacity(
            room - slots * slot, slots, samples, slot // (_MARKS_PER_ACCOUNT * accounts)
        )

    def place_shard(self, shard: Shard) -> Shard:
        return shard

    def place_arc_model(self, arc_model: LiveArcModel) -> LiveArcModel:
        return arc_model

    def place_audience(self, audience: Audience) -> Audience:
        return audience

    def prune(
        self,
        shard: Shard,
        arc_model: LiveArcModel,
        stream: np.uint64,
        samples: range,
        expected: float,
    ) -> LiveArcs:
        return prune(shard, arc_model, stream, samples, expected)

    def condense(
        self,
        live: Sequence[LiveArcs],
        audience: Audience,
        spill: Spill,
        first_seed: int | None = None,
    ) -> tuple[Condensed, Int64s]:
        joined = join(live)
        live_weights = np.zeros(len(audience.weights), np.int64)
        add_live_weights(joined, audience.weights, live_weights)
        return condense(joined, audience.weights, first_seed).kept(spill), live_weights

    def coverage(
        self, batch: Condensed, audience: Audience, stream: np.uint64, spill: Spill
    ) -> Coverage:
        return RetweetCoverage(batch, audience, stream, spill)

    def score(self, live: Sequence[LiveArcs], starts: Starts, audience: Audience) -> Int64s:
        return _run_cascades(join(live), starts, audience.weights, marks.no_marks(0, 0, 0))

    def find_retweeters(
        self, live: Sequence[LiveArcs], starts: Starts, audience: Audience
    ) -> PackedMarks:
        rows, curves, steps = starts.accounts.shape
        retweeters = marks.no_marks(rows * curves, len(audience.weights), steps)
        _run_cascades(join(live), starts, audience.weights, retweeters)
        return marks.pack(retweeters)

    def mark_readers(
        self, shards: Sequence[Shard], retweeters: PackedMarks, readers: PackedMarks | None
    ) -> PackedMarks:
        retweeted = marks.unpack(retweeters)
        read = np.zeros_like(retweeted) if readers is None else marks.unpack(readers)
        for shard in shards:
            marks.mark_followers(shard, retweeted, read)
        return marks.pack(read)

    def count_readers(self, readers: PackedMarks, starts: Starts, audience: Audience) -> Int64s:
        return marks.weigh_readers(marks.unpack(readers), starts, audience.weights)


def slot_bytes(accounts: int, live_arcs: float, samples: int) -> int:
    """The working memory for one batch."""
    nodes = touched_accounts(accounts, live_arcs)
    per_sample = _SLOT_PER_LIVE_ARC * live_arcs + _SLOT_PER_NODE * nodes
    return int(_SLOT_PER_ACCOUNT * accounts + samples * per_sample)


def join(parts: Sequence[LiveArcs]) -> LiveArcs:
    """What pruning the whole graph would give, from the same samples of each shard in order."""
    starts: Int64s = sum((part.starts for part in parts), np.zeros_like(parts[0].starts))
    sources, targets = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32)
    cursors = starts[:-1].copy()
    for part in parts:
        _append(part, cursors, sources, targets)
    return LiveArcs(parts[0].first_sample, frozen(starts), frozen(sources), frozen(targets))


@kernel
def _append(part: LiveArcs, cursors: Int64s, sources: Int32s, targets: Int32s) -> None:
    for sample in range(len(cursors)):
        first, end = part.starts[sample], part.starts[sample + 1]
        shift = cursors[sample] - first
        for arc in range(first, end):
            sources[np.uint64(arc + shift)] = part.sources[np.uint64(arc)]
            targets[np.uint64(arc + shift)] = part.targets[np.uint64(arc)]
        cursors[sample] += end - first


def _run_cascades(live: LiveArcs, starts: Starts, weights: Int64s, retweeters: Marks) -> Int64s:
    """The weight that has retweeted after each step. `retweeters` is marked, unless empty."""
    reach: Int64s = np.empty(starts.accounts.shape, np.int64)
    trace = Trace.sized(len(weights), reach.shape[-1])
    offsets = np.empty(len(weights) + 1, np.int64)
    _cascade(live, EVERY_ARC, starts, weights, offsets, frozen(offsets), trace, retweeters, reach)
    return reach


@kernel
def _cascade(
    live: LiveArcs,
    every_arc: LiveArcModel,
    starts: Starts,
    weights: Int64s,
    offsets: Int64s,
    read_only_offsets: Int64s,  # a view of them, for which `spread` is compiled already
    trace: Trace,
    retweeters: Marks,
    reach: Int64s,
) -> None:
    rows, curves, steps = reach.shape
    for row in range(rows):
        first, end = live.starts[row], live.starts[row + 1]
        offsets[:] = 0
        for arc in range(first, end):
            offsets[np.uint64(live.sources[np.uint64(arc)] + 1)] = arc - first + 1
        filled = 0
        for account in range(len(offsets)):
            offsets[account] = filled = max(filled, offsets[account])
        sample = Shard(signed(0), read_only_offsets, live.targets[first:end])
        for curve in range(curves):
            accounts, retweets = starts.accounts[row, curve], starts.retweets[row, curve]
            spread(sample, every_arc, np.uint64(0), accounts, retweets, curve == 0, trace)
            total = done = 0
            for step in range(steps):
                for at in range(done, trace.ends[step]):
                    retweeter = np.uint32(trace.retweeters[at])
                    total += weights[retweeter]
                    if len(retweeters):
                        retweeters[row * curves + curve, retweeter] = steps - step
                done = trace.ends[step]
                reach[row, curve, step] = total
