"""Greedy's candidates, best score first; a tie goes to the smaller account."""

from typing import NamedTuple

import numpy as np

from reachcurve.arrays import Floats, Int32s, Int64s
from reachcurve.jit import inline, kernel, signed
from reachcurve.selection.valuation import Valuation, bound_of, score_of

BOUND = -1


class Heap(NamedTuple):
    """A binary heap in the first `size` places. Its owner keeps the size."""

    scores: Floats
    accounts: Int32s
    measured_at: Int32s  # the number of picks when the score was exact, or BOUND


@inline
def _beats(score: float, account: int, heap: Heap, place: int) -> bool:
    other = heap.scores[place]
    return bool((score > other) | ((score == other) & (account < heap.accounts[place])))


@inline
def _move(heap: Heap, source: int, place: int) -> None:
    heap.scores[place] = heap.scores[source]
    heap.accounts[place] = heap.accounts[source]
    heap.measured_at[place] = heap.measured_at[source]


@inline
def _sink(heap: Heap, size: int, source: int, place: int) -> None:
    """Put the entry at `source` in `place`, or as far below it as it belongs."""
    score, account, measured_at = (
        heap.scores[source],
        heap.accounts[source],
        heap.measured_at[source],
    )
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += _beats(heap.scores[child + 1], heap.accounts[child + 1], heap, child)
        if _beats(score, account, heap, child):
            break
        _move(heap, child, place)
        place = child
    heap.scores[place], heap.accounts[place], heap.measured_at[place] = score, account, measured_at


@kernel
def drop_top(heap: Heap, size: int) -> int:
    """Returns the new size."""
    _sink(heap, size - 1, size - 1, signed(0))
    return size - 1


@inline
def rescore_top(heap: Heap, size: int, score: float, picks: int) -> None:
    heap.scores[0], heap.measured_at[0] = score, picks
    _sink(heap, size, signed(0), signed(0))


@kernel
def count_above(heap: Heap, size: int, score: float, most: int) -> int:
    """How many entries beat a score, up to `most`. It visits only those and their children."""
    count, node = 0, 1  # a place plus one, whose lowest bit tells a right child
    while count < most:
        if node <= size and heap.scores[node - 1] > score:
            count, node = count + 1, 2 * node
            continue
        while node & 1:
            node >>= 1
        if node == 0:
            break
        node += 1
    return count


@kernel
def lower_to_bounds(heap: Heap, size: int, valuation: Valuation, bounds: Int64s) -> None:
    """Take each account's bound where it is below its score."""
    for place in range(size):
        account = heap.accounts[place]
        heap.scores[place] = min(heap.scores[place], bound_of(valuation, account, bounds[account]))


@kernel
def heapify(heap: Heap, size: int) -> None:
    for place in range(size // 2 - 1, -1, -1):
        _sink(heap, size, place, place)


@kernel
def take_stale(heap: Heap, size: int, picks: int, taken: Int32s) -> int:
    """Remove from the top until an exact score is there or `taken` is full; return how many."""
    count = 0
    while count < min(size, len(taken)) and heap.measured_at[0] != picks:
        taken[count] = heap.accounts[0]
        count += 1
        _sink(heap, size - count, size - count, signed(0))
    return count


@kernel
def push(heap: Heap, place: int, score: float, account: int, measured_at: int) -> None:
    """Add an entry to a heap of size `place`."""
    while place and _beats(score, account, heap, (place - 1) >> 1):
        _move(heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    heap.scores[place], heap.accounts[place], heap.measured_at[place] = score, account, measured_at


@kernel
def push_measured(
    heap: Heap,
    size: int,
    picks: int,
    valuation: Valuation,
    accounts: Int32s,
    spreading: Int64s,
    silent: Int64s,
) -> float:
    """Returns the best of the new scores."""
    best = -np.inf
    for at, account in enumerate(accounts):
        score = score_of(valuation, account, spreading[at], silent[at])
        push(heap, size + at, score, signed(account), picks)
        best = max(best, score)
    return best
