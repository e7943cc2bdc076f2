"""Condenses live-arc graphs: each strongly connected component becomes one node of a weighted DAG.

All accounts of a component reach the same accounts, so one search serves them all (Ohsaka et al.,
AAAI 2014). Only accounts that a live arc touches are stored. A batch of samples is one disjoint
graph in flat arrays, indexed by account, so one call gives an account's gain in all of them.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.diffusion.contraction import NO_CONTRACTION, Contraction
from reachcurve.diffusion.live_arcs import LiveArcs
from reachcurve.diffusion.membership import Membership, group_by
from reachcurve.diffusion.scc import Search, find_components
from reachcurve.runtime.arrays import Int32s, Int64s, UInt16s, frozen, trimmed
from reachcurve.runtime.intrinsics import prefetch_ahead
from reachcurve.runtime.jit import inline, kernel, signed
from reachcurve.runtime.spill import Spill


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
    contracted_in: UInt16s = NO_CONTRACTION.counts  # by account: samples where it was contracted

    def kept(self, spill: Spill) -> "Condensed":
        return self._replace(
            weights=spill.keep(self.weights),
            child_offsets=spill.keep(self.child_offsets),
            children=spill.keep(self.children),
            membership=self.membership.kept(spill),
            contracted_in=spill.keep(self.contracted_in),
        )


class _Sample(NamedTuple):
    """One sample with its accounts renumbered from 0: those with live followers first."""

    node_of: Int32s  # by account; −1 between samples
    accounts: Int32s
    offsets: Int64s
    targets: Int32s
    parents: Int32s
    sorted_parents: Int32s


class _Output(NamedTuple):
    starts: Int64s
    weights: Int64s
    child_offsets: Int64s
    children: Int32s
    members: Int32s
    components: Int32s  # of each member


def condense(
    live: LiveArcs, weights: Int64s, contraction: Contraction = NO_CONTRACTION
) -> Condensed:
    """After a `contraction`, only the first seed's reach and what others add to it are exact."""
    arcs = np.diff(live.starts)
    nodes = np.minimum(2 * arcs, len(weights))
    most, total = int(nodes.max()), int(nodes.sum())
    sample = _Sample(
        np.full(len(weights), -1, np.int32),
        np.empty(most + 1, np.int32),
        np.empty(most + 1, np.int64),
        *(np.empty(arcs.max(), np.int32) for _ in range(3)),
    )
    out = _Output(
        np.zeros(len(live.starts), np.int64),
        np.empty(total, np.int64),
        np.zeros(total + 1, np.int64),
        np.empty(len(live.targets) + 1, np.int32),
        np.empty(total, np.int32),
        np.empty(total, np.int32),
    )
    members = _condense(live, contraction, weights, sample, Search.sized(most + 1), out)
    del sample
    count = int(out.starts[-1])
    return Condensed(
        live.first_sample,
        frozen(out.starts),
        trimmed(out.weights, count),
        trimmed(out.child_offsets, count + 1),
        trimmed(out.children, int(out.child_offsets[count])),
        group_by(out.members[:members], out.components[:members], len(weights)),
        contraction.counts,
    )


@inline
def samples_alone(batch: Condensed, account: int) -> int:
    """In how many samples the account is neither stored nor contracted, and reaches only itself."""
    offsets = batch.membership.offsets
    contracted = signed(batch.contracted_in[account]) if len(batch.contracted_in) else 0
    return signed(len(batch.starts) - 1 - (offsets[account + 1] - offsets[account]) - contracted)


@kernel
def _condense(
    live: LiveArcs,
    contraction: Contraction,
    weights: Int64s,
    sample: _Sample,
    search: Search,
    out: _Output,
) -> int:
    members = 0
    for index in range(len(live.starts) - 1):
        senders, nodes = _renumber(live, live.starts[index], live.starts[index + 1], sample)
        count = find_components(sample.offsets[: senders + 1], sample.targets, nodes, search)
        _collapse(sample, senders, nodes, search, count, weights, out.starts[index], members, out)
        members += nodes
        if len(contraction.weights) and contraction.weights[index]:
            label = search.label[sample.node_of[contraction.first_seed]]
            out.weights[out.starts[index] + label - 1] += contraction.weights[index]
        out.starts[index + 1] = out.starts[index] + count
        for node in range(nodes):
            sample.node_of[np.uint32(sample.accounts[node])] = -1
    return members


@inline
def _renumber(live: LiveArcs, first: int, end: int, sample: _Sample) -> tuple[int, int]:
    node_of, accounts, offsets, targets, _, _ = sample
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
        prefetch_ahead(node_of, live.targets, first + arc, end)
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
    label, arcs = search.label, sample.offsets[senders]
    out.weights[base : base + count] = 0
    for node in range(nodes):
        prefetch_ahead(weights, sample.accounts, node, nodes)
        account, component = sample.accounts[node], base + label[node] - 1
        out.members[np.uint64(members + node)] = account
        out.components[np.uint64(members + node)] = component
        out.weights[np.uint64(component)] += weights[np.uint32(account)]

    # Keep the arcs between components, in place, and sort them by parent into the output.
    parents, children = sample.parents, sample.targets
    node = crossing = 0
    for arc in range(arcs):
        prefetch_ahead(label, sample.targets, arc, arcs)
        node += arc >= sample.offsets[np.uint64(node + 1)]
        parent, child = label[np.uint64(node)], label[np.uint32(sample.targets[arc])]
        parents[np.uint64(crossing)], children[np.uint64(crossing)] = parent, child
        crossing += parent != child
    offsets, first = out.child_offsets[base : base + count + 1], out.child_offsets[base]
    ends = search.path_arcs
    ends[: count + 1] = 0
    for arc in range(crossing):
        ends[np.uint32(parents[arc])] += 1
    for component in range(count):
        ends[component + 1] += ends[component]
    for arc in range(crossing):
        parent = np.uint32(parents[arc] - 1)
        out.children[np.uint64(first + ends[parent])] = children[arc] - 1
        sample.sorted_parents[np.uint64(ends[parent])] = parent
        ends[parent] += 1

    # Drop repeats. A component without children ends where the one before it does.
    last_parent, kept = search.path, first
    last_parent[:count] = -1
    offsets[1:] = 0
    for arc in range(crossing):
        parent, child = sample.sorted_parents[arc], np.uint32(out.children[np.uint64(first + arc)])
        out.children[np.uint64(kept)] = base + child
        kept += last_parent[child] != parent
        last_parent[child] = parent
        offsets[np.uint32(parent + 1)] = kept
    for component in range(count):
        offsets[component + 1] = max(offsets[component + 1], offsets[component])
