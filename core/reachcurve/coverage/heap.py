"""CELF's priority queue: candidates by estimated gain, with ties going to the smaller account."""

from typing import NamedTuple

import numpy as np

from reachcurve.coverage.estimator import GainEstimator, estimate_bound, estimate_gain
from reachcurve.runtime.arrays import Floats, Int32s, Int64s
from reachcurve.runtime.jit import inline, kernel, signed

BOUND = -1
_CHILDREN = 8  # of each place. Building the heap then takes a third of the time that it does with 2
_NO_CHILD = 2**63 - 1


class Heap(NamedTuple):
    """A heap in the first `size` places. Its owner keeps the size."""

    gains: Floats
    accounts: Int32s
    exact_at: Int32s  # the size of the seed set when the gain was exact, or BOUND


@inline
def _beats(gain: float, account: int, other_gain: float, other_account: int) -> bool:
    return bool((gain > other_gain) | ((gain == other_gain) & (account < other_account)))


@inline
def _move(heap: Heap, source: int, place: int) -> None:
    heap.gains[np.uint64(place)] = heap.gains[np.uint64(source)]
    heap.accounts[np.uint64(place)] = heap.accounts[np.uint64(source)]
    heap.exact_at[np.uint64(place)] = heap.exact_at[np.uint64(source)]


@inline
def _best_child(heap: Heap, size: int, place: int) -> int:
    """The place must have a child. Two plain passes are faster than one that branches on ties."""
    first = _CHILDREN * place + 1
    end, highest = min(first + _CHILDREN, size), -np.inf
    for child in range(first, end):
        highest = max(highest, heap.gains[np.uint64(child)])
    lowest = _NO_CHILD  # of the children with that gain: the account, and below it the place
    for child in range(first, end):
        entry = signed(heap.accounts[np.uint64(child)]) << 32 | child
        lowest = min(lowest, entry | _NO_CHILD * (heap.gains[np.uint64(child)] < highest))
    return lowest & 2**32 - 1


@inline
def _sink(heap: Heap, size: int, source: int, place: int) -> None:
    """Put the entry at `source` in `place`, or as far below it as it belongs."""
    gain, account, exact_at = heap.gains[source], heap.accounts[source], heap.exact_at[source]
    while _CHILDREN * place + 1 < size:
        child = _best_child(heap, size, place)
        if _beats(gain, account, heap.gains[child], heap.accounts[child]):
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
    count = place = 0
    while count < most:
        if place < size and heap.gains[place] > gain:
            count, place = count + 1, _CHILDREN * place + 1
            continue
        while place and place % _CHILDREN == 0:  # it is its parent's last child
            place = (place - 1) // _CHILDREN
        if place == 0:
            break
        place += 1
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
    for place in range((size - 2) // _CHILDREN, -1, -1):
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
    while place:
        parent = (place - 1) // _CHILDREN
        if not _beats(gain, account, heap.gains[parent], heap.accounts[parent]):
            break
        _move(heap, parent, place)
        place = parent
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
