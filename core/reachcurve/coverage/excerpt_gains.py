"""Marginal gains on an excerpt: exactly those on the samples that it was taken from."""

from typing import NamedTuple

import numpy as np

from reachcurve.coverage.batch import Gains, SeedSet
from reachcurve.coverage.excerpt import FLAG_BITS, SILENT, WINS, Excerpt
from reachcurve.diffusion.membership import Membership, group_by
from reachcurve.runtime.arrays import Bools, Int32s, Int64s, frozen
from reachcurve.runtime.jit import inline, kernel

_NODE_COST = 25  # steps of work, most of them for cache misses


class _Dag(NamedTuple):
    weights: Int64s
    children: Membership
    entries: Membership  # by place
    covered: Bools
    queue: Int32s


class ExcerptGains:
    """The excerpt is of `accounts`, after the seeds `base`. Not thread-safe."""

    def __init__(self, excerpt: Excerpt, base: SeedSet, accounts: Int32s) -> None:
        self.base, self.accounts, self._seeds = base, accounts, base
        self._places = {account: place for place, account in enumerate(accounts.tolist())}
        nodes = len(excerpt.weights)
        self._dag = _Dag(
            frozen(excerpt.weights),
            group_by(excerpt.parents, excerpt.children, nodes),
            group_by(excerpt.places, excerpt.entries, len(accounts)),
            np.zeros(nodes, np.bool_),
            np.empty(nodes, np.int32),
        )

    def holds(self, seeds: SeedSet, accounts: Int32s) -> bool:
        """Whether the question is within the excerpt."""
        known = self._known(seeds)
        named = (*seeds[len(known) :], *accounts.tolist())
        return seeds[: len(known)] == known and all(map(self._places.__contains__, named))

    def gains(self, seeds: SeedSet, accounts: Int32s, most_work: int) -> Gains | None:
        """To a question that it `holds`. None once they have taken more than `most_work`."""
        known = self._known(seeds)
        if known != self._seeds:
            self._dag.covered[:] = False
        places = [self._places[each] for each in (*seeds[len(known) :], *accounts.tolist())]
        self._seeds, gains = seeds, np.zeros((2, len(accounts)), np.int64)
        work = _visit(self._dag, np.array(places, np.int32), most_work, gains)
        return Gains(gains[0], gains[1], work) if work <= most_work else None

    def _known(self, seeds: SeedSet) -> SeedSet:
        """The seeds that need not be covered again."""
        return self._seeds if seeds[: len(self._seeds)] == self._seeds else self.base


@kernel
def _visit(dag: _Dag, places: Int32s, most_work: int, gains: Int64s) -> int:
    """Measure the last places, one for each gain, after covering what those before them win."""
    (offsets, entries), picked, work = dag.entries, len(places) - gains.shape[1], 0
    for index, place in enumerate(places):
        for entry in entries[offsets[place] : offsets[place + 1]]:
            start, row = np.uint32(entry >> FLAG_BITS), 1 if entry & SILENT else 0
            work += 1
            if dag.covered[start] or not (index >= picked or entry & WINS):
                continue
            count = _cover(dag, start)
            for at in range(count if index >= picked else 0):
                node = np.uint32(dag.queue[at])
                gains[row, index - picked] += dag.weights[node]
                dag.covered[node] = False
                work += _NODE_COST
        if work > most_work and index >= picked:
            break
    return work


@inline
def _cover(dag: _Dag, start: np.uint32) -> int:
    """From an uncovered node. List in the queue those newly covered, and return their count."""
    _, (offsets, children), _, covered, queue = dag
    covered[start], queue[0] = True, start
    head, tail = 0, 1
    while head < tail and len(children):  # RR sets have none
        for child in children[offsets[queue[head]] : offsets[queue[head] + 1]]:
            if not covered[child]:
                covered[child], queue[tail] = True, child
                tail += 1
        head += 1
    return tail
