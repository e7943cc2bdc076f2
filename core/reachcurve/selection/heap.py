"""Greedy's candidates, best score first; a tie goes to the smaller account."""

from typing import NamedTuple

from reachcurve.arrays import Floats, Int32s
from reachcurve.jit import inline, kernel, signed


class Heap(NamedTuple):
    """A binary heap in the first `size` places. Its owner keeps the size."""

    scores: Floats
    accounts: Int32s
    measured_at: Int32s  # the number of picks when the score was exact; −1 for a mere bound


@inline
def _beats(score: float, account: int, heap: Heap, place: int) -> bool:
    other = heap.scores[place]
    return bool(score > other or (score == other and account < heap.accounts[place]))


@inline
def _move(heap: Heap, source: int, place: int) -> None:
    heap.scores[place] = heap.scores[source]
    heap.accounts[place] = heap.accounts[source]
    heap.measured_at[place] = heap.measured_at[source]


@kernel
def sink(heap: Heap, size: int, source: int, place: int) -> None:
    """Put the entry at `source` in `place`, or as far below it as it belongs."""
    score, account, measured_at = (
        heap.scores[source],
        heap.accounts[source],
        heap.measured_at[source],
    )
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _beats(
            heap.scores[child + 1], heap.accounts[child + 1], heap, child
        ):
            child += 1
        if _beats(score, account, heap, child):
            break
        _move(heap, child, place)
        place = child
    heap.scores[place], heap.accounts[place], heap.measured_at[place] = score, account, measured_at


@kernel
def heapify(heap: Heap, size: int) -> None:
    for place in range(size // 2 - 1, -1, -1):
        sink(heap, size, place, place)


@kernel
def take_stale(heap: Heap, size: int, picks: int, taken: Int32s) -> int:
    """Remove from the top until an exact score is there or `taken` is full; return how many."""
    count = 0
    while count < min(size, len(taken)) and heap.measured_at[0] != picks:
        taken[count] = heap.accounts[0]
        count += 1
        sink(heap, size - count, size - count, signed(0))
    return count


@kernel
def put(heap: Heap, size: int, measured_at: int, accounts: Int32s, scores: Floats) -> None:
    for index in range(len(accounts)):
        place = size + index
        while place and _beats(scores[index], accounts[index], heap, (place - 1) >> 1):
            _move(heap, (place - 1) >> 1, place)
            place = (place - 1) >> 1
        heap.scores[place], heap.accounts[place] = scores[index], accounts[index]
        heap.measured_at[place] = measured_at
