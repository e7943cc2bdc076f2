"""CELF's priority queue: candidates by estimated gain, with ties going to the smaller account."""

from typing import NamedTuple

import numpy as np

from reachcurve.coverage.estimator import GainEstimator, estimate_bound, estimate_gain
from reachcurve.runtime.arrays import Floats, Int32s, Int64s
from reachcurve.runtime.jit import inline, kernel, signed

BOUND = -1


class Heap(NamedTuple):
    """A binary heap in the first `size` places. Its owner keeps the size."""

    gains: Floats
    accounts: Int32s
    exact_at: Int32s  # the size of the seed set when the gain was exact, or BOUND


@inline
def _beats(gain: float, account: int, heap: Heap, place: int) -> bool:
    other = heap.gains[place]
    return bool((gain > other) | ((gain == other) & (account < heap.accounts[place])))


@inline
def _move(heap: Heap, source: int, place: int) -> None:
    heap.gains[place] = heap.gains[source]
    heap.accounts[place] = heap.accounts[source]
    heap.exact_at[place] = heap.exact_at[source]


@inline
def _sink(heap: Heap, size: int, source: int, place: int) -> None:
    """Put the entry at `source` in `place`, or as far below it as it belongs."""
    gain, account, exact_at = heap.gains[source], heap.accounts[source], heap.exact_at[source]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += _beats(heap.gains[child + 1], heap.accounts[child + 1], heap, child)
        if _beats(gain, account, heap, child):
            break
        _move(heap, child, place)
        place = child
    heap.gains[place], heap.accounts[place], heap.exact_at[place] = gain, account, exact_at


@kernel
def drop_top(heap: Heap, size: int) -> int:
    """Returns the new size."""
    _sink(heap, size - 1, size - 1, signed(0))
    return size - 1


@inline
def update_top(heap: Heap, size: int, gain: float, step: int) -> None:
    heap.gains[0], heap.exact_at[0] = gain, step
    _sink(heap, size, signed(0), signed(0))


@kernel
def count_above(heap: Heap, size: int, gain: float, most: int) -> int:
    """How many entries beat a gain, up to `most`. It visits only those and their children."""
    count, node = 0, 1  # a place plus one, whose lowest bit tells a right child
    while count < most:
        if node <= size and heap.gains[node - 1] > gain:
            count, node = count + 1, 2 * node
            continue
        while node & 1:
            node >>= 1
        if node == 0:
            break
        node += 1
    return count


@kernel
def lower_to_bounds(heap: Heap, size: int, estimator: GainEstimator, bounds: Int64s) -> None:
    """Take each account's bound where it is below its last gain."""
    for place in range(size):
        account = heap.accounts[place]
        heap.gains[place] = min(
            heap.gains[place], estimate_bound(estimator, account, bounds[account])
        )


@kernel
def heapify(heap: Heap, size: int) -> None:
    for place in range(size // 2 - 1, -1, -1):
        _sink(heap, size, place, place)


@kernel
def take_stale(heap: Heap, size: int, step: int, taken: Int32s) -> int:
    """Remove from the top until an exact gain is there or `taken` is full; return how many."""
    count = 0
    while count < min(size, len(taken)) and heap.exact_at[0] != step:
        taken[count] = heap.accounts[0]
        count += 1
        _sink(heap, size - count, size - count, signed(0))
    return count


@kernel
def push(heap: Heap, place: int, gain: float, account: int, exact_at: int) -> None:
    """Add an entry to a heap of size `place`."""
    while place and _beats(gain, account, heap, (place - 1) >> 1):
        _move(heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    heap.gains[place], heap.accounts[place], heap.exact_at[place] = gain, account, exact_at


@kernel
def push_measured(
    heap: Heap,
    size: int,
    step: int,
    estimator: GainEstimator,
    accounts: Int32s,
    spreading: Int64s,
    silent: Int64s,
) -> float:
    """Returns the best of the new gains."""
    best = -np.inf
    for at, account in enumerate(accounts):
        gain = estimate_gain(estimator, account, spreading[at], silent[at])
        push(heap, size + at, gain, signed(account), step)
        best = max(best, gain)
    return best
