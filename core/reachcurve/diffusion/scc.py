"""Strongly connected components (SCCs) of one sample, by Tarjan's algorithm (1972).

It is linear, and keeps its own stack, so a chain of any length is fine. Components come out in
reverse topological order, children first, which is the order that bounds are computed in.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.intrinsics import prefetch
from reachcurve.runtime.jit import kernel, signed

_ARCS_AHEAD = 12


class Search(NamedTuple):
    """Working space. While searching, `label` is 0 for unseen, and negative for open nodes."""

    label: Int32s  # afterwards: each node's component + 1
    open_nodes: Int32s
    path: Int32s
    path_arcs: Int64s
    path_lows: Int32s

    @classmethod
    def sized(cls, nodes: int) -> "Search":
        label, open_nodes, path, lows = (np.empty(nodes, np.int32) for _ in range(4))
        return cls(label, open_nodes, path, np.empty(nodes, np.int64), lows)


@kernel
def find_components(offsets: Int64s, targets: Int32s, nodes: int, search: Search) -> int:
    """Label the nodes and return the number of components.

    Node u points to `targets[offsets[u]:offsets[u + 1]]`. Nodes beyond `offsets` point nowhere.
    """
    label, open_nodes, path, path_arcs, path_lows = search
    senders = len(offsets) - 1
    label[:senders] = 0
    count = nodes - senders
    for sink in range(count):
        label[senders + sink] = sink + 1
    ahead = 0
    for root in range(senders):
        # Most searches are short, so their cache misses can overlap only with later roots'.
        while ahead < min(offsets[root] + _ARCS_AHEAD, offsets[senders]):
            prefetch(label, targets[np.uint64(ahead)])
            prefetch(offsets, targets[np.uint64(ahead)])
            ahead += 1
        if label[root] != 0:
            continue
        # An open node's label is minus its place among the open ones, which orders them as well
        # as a clock. A closed node's label is positive, so it never lowers `low`.
        node, arc, depth = root, offsets[root], 0
        open_nodes[0] = root
        waiting = low = 1
        label[root] = -1
        while True:
            end = offsets[np.uint64(node + 1)]
            unseen = -1
            while arc < end:
                target = targets[np.uint64(arc)]
                arc += 1
                prefetch(offsets, target)
                mark = label[np.uint32(target)]
                if mark == 0:
                    unseen = target
                    break
                low = min(low, signed(np.uint32(-mark)))
            if unseen >= 0:
                path[depth], path_arcs[depth], path_lows[depth] = node, arc, low
                depth += 1
                node, arc = unseen, offsets[np.uint64(unseen)]
                open_nodes[waiting] = node
                waiting += 1
                low = waiting
                label[node] = -waiting
                continue
            if low == -label[node]:
                count += 1
                while waiting >= low:
                    waiting -= 1
                    label[np.uint32(open_nodes[np.uint64(waiting)])] = count
            if depth == 0:
                break
            depth -= 1
            node, arc, low = path[depth], path_arcs[depth], min(low, path_lows[depth])
    return count
