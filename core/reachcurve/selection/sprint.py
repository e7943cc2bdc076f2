"""Greedy's cheap picks, made without leaving compiled code.

Most picks need a handful of gains, which take less time than asking for them from Python. A sprint
measures one account at a time in all of a pool's batches, and stops at a pick that is dear enough
for threads or fresh bounds. It makes the same picks as `Greedy.best` would.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from reachcurve.arrays import Bools, Bytes, Int32s, Int64s
from reachcurve.intrinsics import unpack
from reachcurve.jit import signed, template
from reachcurve.selection.heap import Heap, drop_top, rescore_top
from reachcurve.selection.valuation import Valuation, score_of

_WORK_FOR_A_PICK = 500_000
HEAP_COST = 200  # steps of work to take an account off the heap and put it back


class Course(NamedTuple):
    """A run of greedy. `picks` and `attempts` have room for its budget."""

    heap: Heap
    valuation: Valuation
    accepts: Bools  # by account; empty if all do
    picks: Int32s
    attempts: Int64s


class Position(NamedTuple):
    size: int  # of the heap
    picked: int
    tried: int
    allowance: int  # steps of work left


class Batches(NamedTuple):
    rows: Bytes  # each batch's record, packed
    like: Any  # any one of the records
    queue: Int32s
    gains: Int64s  # shaped (2, 1)


Sprinter = Callable[[Batches, Course, Position], Position]


@template
def sprint(visit: Any, batches: Batches, course: Course, start: Position) -> Position:
    """`visit` is the batches' kernel. They cover the picks so far, and will cover the new ones."""
    heap, gains = course.heap, batches.gains
    size, picked, tried, allowance = start
    floor = max(allowance - _WORK_FOR_A_PICK, 0)
    while size and picked < len(course.picks) and allowance > floor:
        account, is_stale = heap.accounts[0], heap.measured_at[0] != picked
        if not is_stale:
            size, tried = drop_top(heap, size), tried + 1
            floor = max(allowance - _WORK_FOR_A_PICK, 0)
            if len(course.accepts) and not course.accepts[account]:
                continue
        top, cut = course.picks[picked : picked + 1], signed(is_stale)
        top[0], gains[0, 0], gains[1, 0], work = account, 0, 0, 0
        to_cover, to_measure = top[cut:], top[:cut]
        for row in range(len(batches.rows)):
            record = unpack(batches.rows[row], batches.like)
            work += visit(record, to_cover, to_measure, False, batches.queue, gains)
        if is_stale:
            score = score_of(course.valuation, account, gains[0, 0], gains[1, 0])
            rescore_top(heap, size, score, picked)
            allowance -= work + HEAP_COST
        else:
            course.attempts[picked] = tried
            picked += 1
    return Position(size, picked, tried, allowance)
