"""Sets of accounts or of arcs as one bit each, which stay in the cache where an array would not."""

import numpy as np

from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.intrinsics import count_ones, trailing_zeros
from reachcurve.runtime.jit import inline, signed

Members = Int32s | Int64s

WORD = 64  # bits in one entry
EVERY_BIT = -1


def empty_bitset(size: int) -> Int64s:
    return np.zeros(size // WORD + 1, np.int64)


@inline
def has(bitset: Int64s, member: int) -> int:
    """1 or 0."""
    bit: int = bitset[np.uint64(member >> 6)] >> (member & 63) & 1
    return bit


@inline
def add(bitset: Int64s, member: int) -> None:
    bitset[np.uint64(member >> 6)] |= 1 << (member & 63)


@inline
def mask_of(first: int, end: int) -> int:
    """For the members from `first` to before `end`, which lie in one word."""
    return EVERY_BIT if end - first == WORD else ~(EVERY_BIT << end - first) << (first & 63)


@inline
def move_members(bitset: Int64s, word: int, mask: int, members: Members, count: int) -> int:
    """Take the members under `mask` out of one word, and write them from `members[count]` on.

    Returns the new count. Up to four more places are overwritten: with four members to a step,
    most words take one step, and the end of the loop is seldom mispredicted.
    """
    bits = np.uint64(bitset[np.uint64(word)] & mask)
    bitset[np.uint64(word)] &= ~mask
    end = count + signed(count_ones(bits))
    while True:
        for step in range(4):
            members[np.uint64(count + step)] = WORD * word + signed(trailing_zeros(bits))
            bits &= bits - np.uint64(1)
        count += 4
        if count >= end:
            return end


@inline
def sort_level(queue: Members, first: int, end: int, scratch: Int64s) -> None:
    """Sort one level of a breadth-first search, if it is large enough to repay that.

    In rising order, the accounts' arcs come from memory in two thirds of the time. `scratch` is an
    empty bitset, and stays so. The queue needs a spare `WORD` of places at its end.
    """
    if end - first > len(scratch):
        for at in range(first, end):
            add(scratch, signed(queue[np.uint64(at)]))
        for word in range(len(scratch)):
            first = move_members(scratch, word, EVERY_BIT, queue, first)
