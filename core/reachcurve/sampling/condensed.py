"""Collapses each sample's strongly connected components into a weighted DAG.

Only accounts that a live arc touches are stored. A batch of samples is one disjoint graph in flat
arrays, indexed by account, so that one call gives an account's gain in all of them.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Int32s, Int64s, frozen, trimmed
from reachcurve.jit import inline, kernel
from reachcurve.sampling.components import Search, find_components
from reachcurve.sampling.live_arcs import LiveArcs
from reachcurve.sampling.membership import Membership, index_by_account
from reachcurve.spill import Spill


class Condensed(NamedTuple):
    """Sample `first_sample + i` has components `starts[i]:starts[i + 1]`. All are read-only.

    Component c points to `children[child_offsets[c]:child_offsets[c + 1]]`, each once, and all
    numbered below c.
    """

    first_sample: int
    starts: Int64s
    weights: Int64s
    child_offsets: Int64s
    children: Int32s
    membership: Membership  # an account's component in each sample that touches it

    def kept(self, spill: Spill) -> "Condensed":
        return self._replace(
            weights=spill.keep(self.weights),
            child_offsets=spill.keep(self.child_offsets),
            children=spill.keep(self.children),
            membership=self.membership.kept(spill),
        )


class _Sample(NamedTuple):
    """One sample with its accounts renumbered from 0: senders first, then those who only hear."""

    node_of: Int32s  # by account; −1 between samples
    accounts: Int32s
    offsets: Int64s
    targets: Int32s


class _Output(NamedTuple):
    starts: Int64s
    weights: Int64s
    child_offsets: Int64s
    children: Int32s
    members: Int32s
    components: Int32s  # of each member


def condense(live: LiveArcs, weights: Int64s) -> Condensed:
    arcs = np.diff(live.starts)
    nodes = np.minimum(2 * arcs, len(weights))
    most, total = int(nodes.max()), int(nodes.sum())
    sample = _Sample(
        np.full(len(weights), -1, np.int32),
        np.empty(most + 1, np.int32),
        np.empty(most + 1, np.int64),
        np.empty(arcs.max(), np.int32),
    )
    out = _Output(
        np.zeros(len(live.starts), np.int64),
        np.empty(total, np.int64),
        np.zeros(total + 1, np.int64),
        np.empty(len(live.targets) + 1, np.int32),
        np.empty(total, np.int32),
        np.empty(total, np.int32),
    )
    members = _condense(live, weights, sample, Search.sized(most), out)
    del sample
    count = int(out.starts[-1])
    return Condensed(
        live.first_sample,
        frozen(out.starts),
        trimmed(out.weights, count),
        trimmed(out.child_offsets, count + 1),
        trimmed(out.children, int(out.child_offsets[count])),
        index_by_account(out.members[:members], out.components[:members], len(weights)),
    )


@kernel
def _condense(
    live: LiveArcs, weights: Int64s, sample: _Sample, search: Search, out: _Output
) -> int:
    members = 0
    for index in range(len(live.starts) - 1):
        senders, nodes = _renumber(live, live.starts[index], live.starts[index + 1], sample)
        count = find_components(sample.offsets[: senders + 1], sample.targets, nodes, search)
        _collapse(sample, senders, nodes, search, count, weights, out.starts[index], members, out)
        members += nodes
        out.starts[index + 1] = out.starts[index] + count
        for node in range(nodes):
            sample.node_of[np.uint32(sample.accounts[node])] = -1
    return members


@inline
def _renumber(live: LiveArcs, first: int, end: int, sample: _Sample) -> tuple[int, int]:
    node_of, accounts, offsets, targets = sample
    senders, previous = 0, -1
    for arc in range(first, end):  # without branches: they would be mispredicted half the time
        source = live.sources[np.uint64(arc)]
        accounts[np.uint64(senders)], offsets[np.uint64(senders)] = source, arc - first
        senders += source != previous
        previous = source
    offsets[senders] = end - first
    for node in range(senders):
        node_of[np.uint32(accounts[node])] = node
    nodes = senders
    for arc in range(end - first):
        target = np.uint32(live.targets[np.uint64(first + arc)])
        known = node_of[target]
        node_of[target] = targets[arc] = nodes if known < 0 else known
        accounts[np.uint64(nodes)] = target
        nodes += known < 0
    return senders, nodes


@inline
def _collapse(
    sample: _Sample,
    senders: int,
    nodes: int,
    search: Search,
    count: int,
    weights: Int64s,
    base: int,
    members: int,
    out: _Output,
) -> None:
    label, last_parent = search.label, search.path
    last_parent[:count] = -1
    out.weights[base : base + count] = 0
    children = out.child_offsets[base]
    for at in range(nodes):
        node = search.by_component[at]
        component = label[node] - 1
        out.members[members + at] = sample.accounts[node]
        out.components[members + at] = base + component
        out.weights[base + component] += weights[np.uint32(sample.accounts[node])]
        if node < senders:
            last_parent[component] = component
            for arc in range(sample.offsets[node], sample.offsets[node + 1]):
                child = np.uint32(label[np.uint32(sample.targets[np.uint64(arc)])] - 1)
                if last_parent[child] != component:
                    last_parent[child] = component
                    out.children[children] = base + child
                    children += 1
        out.child_offsets[base + component + 1] = children
