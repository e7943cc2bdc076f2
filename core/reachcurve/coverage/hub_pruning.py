"""Upper bounds on each component's reach, with hub pruning (Ohsaka et al., AAAI 2014).

One pass from children to parents bounds a component by its own weight plus its children's bounds,
which spares CELF a first search from every account. But that counts a descendant once for each
path to it, and is useless around a giant component. So each sample has a hub, whose descendants
are counted once, exactly. Its ancestors get that count plus a bound on what they reach outside it.
"""

import numpy as np

from reachcurve.diffusion.condensation import Condensed
from reachcurve.runtime.arrays import Bytes, Int32s, Int64s
from reachcurve.runtime.jit import inline, signed

# A component's flags:
COVERED = 1  # the seeds reach it
BELOW = 2  # it is the hub, or the hub reaches it
ABOVE = 4  # it is the hub, or reaches the hub
VISITED = 8  # only during a search

_MEMO_SLOTS, _WORTH_REMEMBERING = 256, 64


def empty_memo() -> Int64s:
    """Caches the gains that took long searches, or each member of a large component repeats one."""
    return np.full((_MEMO_SLOTS, 2), -1, np.int64)


@inline
def recall(memo: Int64s, component: int) -> int:
    """The component's gain, or −1."""
    slot = component & (_MEMO_SLOTS - 1)
    return signed(memo[slot, 1]) if memo[slot, 0] == component else -1


@inline
def remember(memo: Int64s, component: int, gain: int, steps: int) -> None:
    if steps >= _WORTH_REMEMBERING and component >= 0:
        slot = component & (_MEMO_SLOTS - 1)
        memo[slot, 0], memo[slot, 1] = component, gain


@inline
def sample_of(batch: Condensed, component: int, earliest: int) -> int:
    while batch.starts[earliest + 1] <= component:
        earliest += 1
    return earliest


@inline
def search(batch: Condensed, flags: Bytes, start: int, stop: int, mark: int, queue: Int32s) -> int:
    """Set `mark` on all that `start` reaches without passing a `stop` flag, and list them."""
    if flags[start] & stop:
        return 0
    flags[start] |= mark
    queue[0] = start
    head, tail = 0, 1
    while head < tail:
        component = np.uint32(queue[head])
        head += 1
        for at in range(
            batch.child_offsets[component], batch.child_offsets[component + np.uint32(1)]
        ):
            child = np.uint32(batch.children[np.uint64(at)])
            if not flags[child] & (stop | mark):
                flags[child] |= mark
                queue[np.uint64(tail)] = child
                tail += 1
    return tail


@inline
def mark_hub(batch: Condensed, sample: int, flags: Bytes, queue: Int32s) -> int:
    """Make the largest uncovered component the hub. `queue` then lists those below it."""
    first, end = batch.starts[sample], batch.starts[sample + 1]
    weight = 1
    for component in range(first, end):
        flags[np.uint64(component)] &= COVERED
        weight += batch.weights[np.uint64(component)]
    # Children count too, for an audience whose weights are 0 in most of the graph.
    per_child = weight / (end - first + 1)
    hub, largest = -1, -1.0
    for component in range(first, end):
        at = np.uint64(component)
        children = batch.child_offsets[at + np.uint64(1)] - batch.child_offsets[at]
        size = batch.weights[at] + per_child * children
        if size > largest and not flags[at]:
            hub, largest = component, size
    if hub < 0:
        return 0
    flags[hub] |= ABOVE
    return search(batch, flags, hub, COVERED, BELOW, queue)


@inline
def bound_sample(
    batch: Condensed,
    sample: int,
    flags: Bytes,
    hub_gain: int,
    ceiling: int,
    bounds: Int64s,
    outside: Int64s,
) -> None:
    """Turn own weights into bounds, and set ABOVE.

    `bounds` comes with each component's own weight. `outside`, indexed from the sample's first
    component, comes with the part of it that the hub does not reach.
    """
    first = batch.starts[sample]
    for component in range(first, batch.starts[sample + 1]):
        at, local = np.uint64(component), np.uint64(component - first)
        own = flags[at]
        if own & COVERED:
            bounds[at] = outside[local] = 0
            continue
        total, beyond, inherited = bounds[at], outside[local], 0
        for arc in range(batch.child_offsets[at], batch.child_offsets[at + np.uint64(1)]):
            child = batch.children[np.uint64(arc)]
            total = min(total + bounds[np.uint32(child)], ceiling)
            beyond = min(beyond + outside[np.uint64(child - first)], ceiling)
            inherited |= flags[np.uint32(child)]
        flags[at] = own | (inherited & ABOVE)
        bounds[at] = min(total, hub_gain + beyond, ceiling)
        outside[local] = beyond
