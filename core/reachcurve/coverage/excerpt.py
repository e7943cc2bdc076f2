"""What a few accounts cover in some samples, in a form that is small enough to send.

Greedy measures only a few thousand accounts. Whatever the kind of sample, their coverage can be
written as one weighted DAG, on which `excerpt_gains.py` gives exactly the gains that the samples
would. Of a pruned graph, all that the same accounts reach by the same way is merged into one node,
so even a giant cascade takes only a few.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reachcurve.coverage.hub_pruning import COVERED
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.condensation import Condensed
from reachcurve.diffusion.live_arcs import Shard
from reachcurve.diffusion.membership import Membership
from reachcurve.diffusion.reverse_search import reaches_root
from reachcurve.diffusion.streams import own_coin
from reachcurve.runtime.arrays import Bools, Bytes, Floats, Int32s, Int64s, frozen
from reachcurve.runtime.jit import inline, kernel, signed

# An entry's flags:
WINS = 1  # the account wins its coin in this sample, so picking it covers the node
SILENT = 2  # the node counts towards its `silent` gain, and not towards its `spreading` gain
FLAG_BITS = 2


class Excerpt(NamedTuple):
    """An account's gain is the uncovered weight at and below the nodes of its entries."""

    weights: Int64s  # by node
    parents: Int32s  # by arc
    children: Int32s
    places: Int32s  # by entry: its account's place among those that were asked for
    entries: Int32s  # a node, with the entry's flags in the lowest bits

    @property
    def size(self) -> int:
        return len(self.weights) + len(self.entries)


class _Unions(NamedTuple):
    """Nodes under construction. Each but the first few is reached from either of two parents."""

    parents: Int32s  # shaped (nodes, 2)
    latest: Int32s  # likewise: the node's last partner in a union, and that union
    size: Int64s  # the nodes, in an array of one. It counts on when the others are full


def joined(parts: Sequence[Excerpt | None]) -> Excerpt | None:
    """Of the same accounts in different samples; None if any part is."""
    shifted, first = [], 0
    for part in parts:
        if part is None:
            return None
        arcs = part.parents + first, part.children + first
        shifted.append((part.weights, *arcs, part.places, part.entries + (first << FLAG_BITS)))
        first += len(part.weights)
    return Excerpt(*map(np.concatenate, zip(*shifted, strict=True)))


def of_rr_sets(
    index: Membership,
    first_set: int,
    roots: Int32s,
    is_open: Bytes,
    audience: Audience,
    stream: np.uint64,
    accounts: Int32s,
    most: int,
) -> Excerpt | None:
    """A node for each open set. Like the others, it gives None in place of a size over `most`."""
    room = 2 * int((index.offsets[accounts + 1] - index.offsets[accounts]).sum())
    weights, entries = np.empty(room, np.int64), np.empty((2, room), np.int32)
    sets = index, first_set, frozen(roots), frozen(is_open), np.zeros(len(is_open), np.int32)
    nodes, listed = _list_sets(*sets, audience, stream, frozen(accounts), weights, entries)
    excerpt = Excerpt(weights[:nodes], *np.empty((2, 0), np.int32), *entries[:, :listed])
    return excerpt if excerpt.size <= most else None


def of_retweets(
    batch: Condensed,
    flags: Bytes,
    audience: Audience,
    stream: np.uint64,
    accounts: Int32s,
    most: int,
) -> Excerpt | None:
    places, components = _groups_of(batch.membership, accounts)
    alone = len(batch.starts) - 1 - np.bincount(places, minlength=len(accounts))
    if len(batch.contracted_in):
        alone -= batch.contracted_in[accounts]
    kept = flags[components] & COVERED == 0
    places, components = places[kept], components[kept]
    starts, nodes = np.unique(components, return_inverse=True)
    given = len(starts) + len(accounts)  # each account has one more node, for where it is alone
    unions = _unions(given, most)
    reached, labels = _label(batch, flags, starts, unions)
    if unions.size[0] > most:
        return None
    weights = np.zeros(unions.size[0], np.int64)
    np.add.at(weights, labels, batch.weights[reached])
    weights[len(starts) : given] = alone * audience.weights[accounts]
    tosses = _tosses(batch, stream, _samples_of(batch, components), accounts[places])
    wins = tosses < audience.follow_back[accounts[places]] * audience.first_hop
    entries = [
        (places, nodes, WINS * wins),
        (np.arange(len(accounts)), np.arange(len(starts), given), np.zeros(len(accounts))),
    ]
    return _finished(weights, unions.parents[given : len(weights)], entries, most)


def of_readers(
    batch: Condensed,
    flags: Bytes,
    members: Membership,
    graph: Shard,
    read: Bytes,
    audience: Audience,
    stream: np.uint64,
    accounts: Int32s,
    most: int,
) -> Excerpt | None:
    """`members` are each component's, and `read` has a row of bits for each sample."""
    cells = len(read) * len(accounts)  # one for each account in each sample
    if 3 * cells > most:
        return None
    samples, places = np.divmod(np.arange(cells), len(accounts))
    stored, components = _groups_of(batch.membership, accounts)
    component_of = np.full(cells, -1)
    component_of[_samples_of(batch, components) * len(accounts) + stored] = components
    alone, inside = np.flatnonzero(component_of < 0), np.flatnonzero(component_of >= 0)
    inside = inside[flags[component_of[inside]] & COVERED == 0]
    starts, inside_nodes = np.unique(component_of[inside], return_inverse=True)
    alone_nodes = len(starts) + np.arange(len(alone))
    silent_nodes = len(starts) + len(alone) + np.arange(cells)
    given = len(starts) + len(alone) + cells
    unions = _unions(given, most)
    reached, labels = _label(batch, flags, starts, unions)
    if unions.size[0] > most:
        return None

    # Everyone who reads first-hand: those who only read, and then those who retweet.
    within, retweeters = _groups_of(members, reached)
    sources = np.concatenate([accounts[places], accounts[places[alone]], retweeters])
    nodes = np.concatenate([silent_nodes, alone_nodes, labels[within]]).astype(np.int32)
    rows = np.concatenate([samples, samples[alone], _samples_of(batch, reached)[within]])
    by_sample = np.argsort(rows, kind="stable")
    ends = np.cumsum(np.bincount(rows))
    weights, work = np.zeros(most, np.int64), np.full((2, len(audience.weights)), -1, np.int32)
    listed = sources[by_sample], nodes[by_sample], by_sample >= cells, ends
    _label_readers(graph, read, audience.weights, *listed, work, unions, weights)
    if unions.size[0] > most:
        return None

    tosses = _tosses(batch, stream, samples, accounts[places])
    chances = audience.follow_back[accounts[places]]
    spreads = WINS * (tosses < chances * audience.first_hop)
    entries = [
        (places[inside], inside_nodes, spreads[inside]),
        (places[alone], alone_nodes, spreads[alone]),
        (places, silent_nodes, SILENT + WINS * (tosses < chances)),
    ]
    count = unions.size[0]
    return _finished(weights[:count].copy(), unions.parents[given:count], entries, most)


def _finished(
    weights: Int64s, pairs: Int32s, entries: Sequence[Sequence[np.ndarray]], most: int
) -> Excerpt | None:
    """`pairs` are the parents of the last nodes; `entries` are groups of places, nodes, flags."""
    places, nodes, flags = map(np.concatenate, zip(*entries, strict=True))
    children = np.repeat(np.arange(len(weights) - len(pairs), len(weights)), 2)
    numbers = pairs.ravel(), children, places, (nodes << FLAG_BITS) + flags
    excerpt = Excerpt(weights, *(each.astype(np.int32) for each in numbers))
    return excerpt if excerpt.size <= most else None


def _groups_of(membership: Membership, keys: Int32s) -> tuple[Int64s, Int32s]:
    """All groups of these keys, each beside its key's place."""
    first, counts = membership.offsets[keys], membership.offsets[keys + 1]
    counts -= first
    places = np.repeat(np.arange(len(keys)), counts)
    shifts = first - (np.cumsum(counts) - counts)
    return places, membership.groups[np.arange(len(places)) + shifts[places]]


def _samples_of(batch: Condensed, components: Int32s) -> Int64s:
    return np.searchsorted(batch.starts, components, "right") - 1


def _tosses(batch: Condensed, stream: np.uint64, samples: Int64s, accounts: Int32s) -> Floats:
    tosses = np.empty(len(accounts))
    _toss(stream, batch.first_sample + samples, accounts, tosses)
    return tosses


def _unions(given: int, most: int) -> _Unions:
    parents, latest = (np.empty((max(given, most), 2), np.int32) for _ in range(2))
    latest[:given] = -1
    return _Unions(parents, latest, np.array([given]))


def _label(
    batch: Condensed, flags: Bytes, starts: Int32s, unions: _Unions
) -> tuple[Int32s, Int32s]:
    """The uncovered components that `starts` reach, and each one's node. Start i has node i."""
    labels = np.full(len(flags), -1, np.int32)
    labels[starts] = np.arange(len(starts))
    _pass_labels_down(batch, flags, labels, unions)
    reached = np.flatnonzero(labels >= 0).astype(np.int32)
    return reached, labels[reached]


@inline
def _union(unions: _Unions, node: int, other: int) -> int:
    """A node that is reached from just where either of these is. `node` may be −1, for none."""
    if node < 0 or node == other:
        return signed(other)
    if unions.latest[node, 0] != other:
        new = unions.size[0]
        unions.size[0] += 1
        if new >= len(unions.latest):
            return signed(other)
        unions.parents[new, 0], unions.parents[new, 1], unions.latest[new, 0] = node, other, -1
        unions.latest[node, 0], unions.latest[node, 1] = other, new
    return signed(unions.latest[node, 1])


@kernel
def _pass_labels_down(batch: Condensed, flags: Bytes, labels: Int32s, unions: _Unions) -> None:
    """Children are numbered below their parents, so each label is final when its turn comes."""
    for parent in range(len(labels) - 1, -1, -1):
        if labels[parent] >= 0:
            for arc in range(batch.child_offsets[parent], batch.child_offsets[parent + 1]):
                child = batch.children[arc]
                if not flags[child] & COVERED:
                    labels[child] = _union(unions, labels[child], labels[parent])


@kernel
def _label_readers(
    graph: Shard,
    read: Bytes,
    account_weights: Int64s,
    sources: Int32s,
    nodes: Int32s,
    retweets: Bools,
    ends: Int64s,
    work: Int32s,
    unions: _Unions,
    weights: Int64s,
) -> None:
    """Add each new reader's weight to the union of the nodes that it would read through."""
    labels, readers = work[0], work[1]
    for sample in range(len(ends)):
        count = 0
        for at in range(ends[sample - 1] if sample else 0, ends[sample]):
            first = graph.offsets[sources[at]]
            for arc in range(first - 1, graph.offsets[sources[at] + 1] if retweets[at] else first):
                reader = sources[at] if arc < first else graph.followers[arc]
                if not read[sample, reader >> 3] >> (reader & 7) & 1:
                    if labels[reader] < 0:
                        readers[count], count = reader, count + 1
                    labels[reader] = _union(unions, labels[reader], nodes[at])
            if unions.size[0] > len(weights):
                return
        for reader in readers[:count]:
            weights[labels[reader]] += account_weights[reader]
            labels[reader] = -1


@kernel
def _toss(stream: np.uint64, samples: Int64s, accounts: Int32s, tosses: Floats) -> None:
    for at in range(len(tosses)):
        tosses[at] = own_coin(stream, samples[at], accounts[at])


@kernel
def _list_sets(
    index: Membership,
    first_set: int,
    roots: Int32s,
    is_open: Bytes,
    nodes: Int32s,
    audience: Audience,
    stream: np.uint64,
    accounts: Int32s,
    weights: Int64s,
    entries: Int32s,
) -> tuple[int, int]:
    """Returns the numbers of nodes and entries. Sets that one account alone wins share a node."""
    (offsets, sets), count, listed = index, 0, 0
    for account in accounts:  # until a set has a node, this counts its accounts, below zero
        for at in sets[offsets[account] : offsets[account + 1]]:
            nodes[at] -= 1
    for place, account in enumerate(accounts):
        own = -1
        for at in sets[offsets[account] : offsets[account + 1]]:
            if not is_open[at]:
                continue
            wins = reaches_root(audience, stream, first_set + at, account, roots[at])
            silent = audience.readers and audience.first_hop < 1 and roots[at] == account
            if nodes[at] == -1 and wins and not silent:
                if own >= 0:
                    weights[own] += is_open[at]
                    continue
                own = count
            if nodes[at] < 0:
                nodes[at], weights[count], count = count, is_open[at], count + 1
            node = nodes[at] << FLAG_BITS
            entries[0, listed], entries[1, listed], listed = place, node + WINS * wins, listed + 1
            if silent:
                entries[0, listed], entries[1, listed], listed = place, node + SILENT, listed + 1
    return count, listed
