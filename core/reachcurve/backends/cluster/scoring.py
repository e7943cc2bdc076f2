"""Scores lists on workers, none of which holds the whole graph.

A batch's owner runs the cascades on its live arcs. Readers follow a retweeter on any arc, so for
them the retweeters then go round the workers, and each marks their followers in its own shards.
"""

from functools import partial

import numpy as np

from reachcurve.backends.cluster import tasks
from reachcurve.backends.cluster.connection import Held, Tick
from reachcurve.backends.cluster.device import Capacity
from reachcurve.backends.cluster.placement import Placement, Wave
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.progress import Progress, portion
from reachcurve.runtime.threads import split

_STARTS_PER_TASK = 1 << 20  # they pass through the scheduler, five bytes each


def score(placement: Placement, starts: Starts, progress: Progress) -> Int64s:
    reach: Int64s = np.empty(starts.accounts.shape, np.int64)
    if not reach.size:
        return reach
    groups = [range(starts.accounts.shape[1])]
    if placement.instance.audience.readers:
        placement.persist(lambda: None, partial(progress, "", 0))
        most = min(placement.capacities[worker].cascades for worker in placement.audiences)
        groups = split(groups[0], most)
    for index, group in enumerate(groups):
        curves = np.s_[:, group.start : group.stop]
        part = Starts(starts.first_sample, starts.accounts[curves], starts.retweets[curves])
        share = portion(progress, index / len(groups), (index + 1) / len(groups))
        _score_curves(placement, part, share, reach[curves])
    return reach


def _score_curves(placement: Placement, starts: Starts, progress: Progress, reach: Int64s) -> None:
    rows, curves, steps = reach.shape
    readers = placement.instance.audience.readers

    def longest(capacity: Capacity) -> int:
        marked = capacity.cascades // curves if readers else rows
        return int(min(capacity.samples, marked, _STARTS_PER_TASK // (curves * steps)))

    def run(wave: Wave, tick: Tick) -> list[tuple[range, Int64s]]:
        scores = [_score_batch(placement, owner, starts.part(span)) for owner, span in wave]
        return list(zip((span for _, span in wave), placement.collect(scores, tick), strict=True))

    for scored in placement.waves(range(rows), run, progress, longest):
        for span, scores in scored:
            reach[span.start : span.stop] = scores


def _score_batch(placement: Placement, owner: str, starts: Starts) -> Held:
    samples = range(starts.first_sample, starts.first_sample + len(starts.accounts))
    pruned = placement.prune(placement.instance.stream(Purpose.SCORING), samples)
    audience = placement.audiences[owner].future
    if not placement.instance.audience.readers:
        return placement.submit(owner, tasks.score, pruned, starts, audience)

    retweeters = placement.submit(owner, tasks.find_retweeters, pruned, starts, audience).future
    shards, readers = placement.shards(), None
    # Each batch's round ends at its owner, so that the batches of a wave keep all workers busy.
    for worker in sorted(shards, key=lambda worker: (worker <= owner, worker)):
        held = [*shards[worker].values()]
        readers = placement.submit(worker, tasks.mark_readers, held, retweeters, readers).future
    return placement.submit(owner, tasks.count_readers, readers, starts, audience)
