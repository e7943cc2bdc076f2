"""CELF's inner loop in compiled code (Leskovec et al., KDD 2007); `selection/celf.py` drives it.

Most picks need only a handful of marginal gains, which take less time than asking for them from
Python. This loop re-evaluates the top of the heap in all of a pool's batches, one account at a
time. It hands back at the first pick that is costly enough for threads or fresh bounds to pay.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from reachcurve.coverage.estimator import GainEstimator, estimate_gain
from reachcurve.coverage.heap import Heap, drop_top, update_top
from reachcurve.runtime.arrays import Bools, Bytes, Int32s, Int64s
from reachcurve.runtime.intrinsics import unpack
from reachcurve.runtime.jit import signed, template

_WORK_FOR_A_PICK = 500_000  # steps, after which a pick is left to the driver
HEAP_COST = 200  # steps of work to take an account off the heap and put it back


class CelfRun(NamedTuple):
    """The arrays of one run. `seeds` and `attempts` have room for its budget."""

    heap: Heap
    estimator: GainEstimator
    accepts: Bools  # by account: whether it follows back; empty if all do
    seeds: Int32s
    attempts: Int64s


class CelfState(NamedTuple):
    size: int  # of the heap
    picked: int
    tried: int
    allowance: int  # steps of work left


class Batches(NamedTuple):
    """All batches of a pool, in a form that one kernel call can take."""

    rows: Bytes  # each batch's record, packed
    like: Any  # any one of the records, to give their type
    queue: Int32s
    gains: Int64s  # shaped (2, 1)


CelfKernel = Callable[[Batches, CelfRun, CelfState], CelfState]


@template
def celf_loop(visit: Any, batches: Batches, run: CelfRun, start: CelfState) -> CelfState:
    """`visit` is the batches' kernel. They cover the seeds so far, and will cover the new ones."""
    heap, gains = run.heap, batches.gains
    size, picked, tried, allowance = start
    floor = max(allowance - _WORK_FOR_A_PICK, 0)
    while size and picked < len(run.seeds) and allowance > floor:
        account, is_stale = heap.accounts[0], heap.exact_at[0] != picked
        if not is_stale:
            size, tried = drop_top(heap, size), tried + 1
            floor = max(allowance - _WORK_FOR_A_PICK, 0)
            if len(run.accepts) and not run.accepts[account]:
                continue
        # One call serves both cases: a stale account is measured, and a fresh one is covered.
        top, cut = run.seeds[picked : picked + 1], signed(is_stale)
        top[0], gains[0, 0], gains[1, 0], work = account, 0, 0, 0
        to_cover, to_measure = top[cut:], top[:cut]
        for row in range(len(batches.rows)):
            record = unpack(batches.rows[row], batches.like)
            work += visit(record, to_cover, to_measure, False, batches.queue, gains)
        if is_stale:
            gain = estimate_gain(run.estimator, account, gains[0, 0], gains[1, 0])
            update_top(heap, size, gain, picked)
            allowance -= work + HEAP_COST
        else:
            run.attempts[picked] = tried
            picked += 1
    return CelfState(size, picked, tried, allowance)
