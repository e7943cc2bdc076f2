"""Sums over many cascades: who is reached by which seed, and what each seed reaches alone.

Running every seed alone can cost K times what the list does, so only some samples do that. Both
kinds of work are counted, never timed, so one seed gives one answer on every machine.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reachcurve.diffusion.credit import FIRST_SEED, UNREACHED
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import Int32s, Int64s
from reachcurve.runtime.progress import Progress
from reachcurve.selection import tuning
from reachcurve.study.explanation.cascade import Cascade, Simulator
from reachcurve.study.explanation.memory import Memory
from reachcurve.study.explanation.recruitment import Recruitment

_ENTRIES_AT_ONCE = 1 << 17
_ENTRIES_OF_OVERHEAD = 10  # the arrays of one addition take as much memory as so many entries
_REMEMBERED = 256  # samples from which a typical cascade is taken
_OVERRUN = 3
_ALONE_OVERHEAD = 6  # running seeds alone makes about this many times the calls of a plain sample


class Outcome(NamedTuple):
    """One sample, by step."""

    seeds: Int32s
    gains: Int64s
    retweeters: Int64s


class SeedSums:
    """A sparse matrix whose columns are the seeds' account numbers, and last your followers."""

    def __init__(self, rows: int, accounts: int, kind: type, memory: Memory) -> None:
        self._memory = memory
        self._sums = sparse.csr_array((rows, accounts + 1), dtype=kind)
        self._waiting: list[tuple[NDArray[Any], ...]] = []
        self._count = 0

    def add(self, rows: NDArray[Any], columns: Int32s, values: NDArray[Any]) -> None:
        self._memory.add_entries(count := len(rows) + _ENTRIES_OF_OVERHEAD)
        self._waiting.append((rows.astype(np.int32), columns, values.astype(self._sums.dtype)))
        self._count += count
        # A merge passes over every row and stored entry, so enough must have gathered to repay it.
        if self._count > max(_ENTRIES_AT_ONCE, self._sums.shape[0], self._sums.nnz // 2):
            self.matrix()

    def matrix(self) -> Any:
        if self._waiting:
            rows, columns, values = map(np.concatenate, zip(*self._waiting, strict=True))
            before, self._waiting, self._count = self._sums.nnz + self._count, [], 0
            self._sums += sparse.csr_array((values, (rows, columns)), self._sums.shape)
            self._memory.add_entries(self._sums.nnz - before)
        return self._sums


class AloneSums:
    """For each row: the weight that its account reaches alone, over the samples that ran it."""

    def __init__(self, rows: int, accounts: int, memory: Memory) -> None:
        self.runs, self.alone, self.adds = np.zeros((3, rows))
        self.shared = SeedSums(rows, accounts, np.float64, memory)  # by who had brought it already

    def add(
        self, rows: NDArray[Any], totals: Int64s, adds: Int64s, own: Int64s, columns: Int32s
    ) -> None:
        """`own` is the credit under which each row's `totals` holds what it adds."""
        self.runs[rows] += 1
        self.alone[rows] += totals.sum(axis=1)
        self.adds[rows] += adds
        totals[np.arange(len(rows)), own] = 0
        at, credits = np.divmod(np.flatnonzero(totals != 0), totals.shape[1])
        self.shared.add(rows[at], columns[credits], totals[at, credits])


class Tally:
    """`others` are accounts to try after the list. The first `asked` do not count as work."""

    def __init__(self, simulator: Simulator, others: Int32s, asked: int, memory: Memory) -> None:
        accounts = simulator.instance.graph.accounts
        self._simulator, self._others, self._asked = simulator, others, asked
        self.samples = self.overlap_samples = 0
        self.won, self.gains = np.zeros((2, accounts))  # by seed
        self.reached = SeedSums(accounts, accounts, np.int32, memory)  # how often
        self.seeds = AloneSums(accounts, accounts, memory)
        self.others = AloneSums(len(others), accounts, memory)
        self.remembered: list[Outcome] = []

    def run(self, recruitment: Recruitment, wanted: int, cap: float, progress: Progress) -> None:
        """Simulate the `wanted` samples, or as many as `cap` nanoseconds allow."""
        fewest = min(tuning.FEWEST_EXPLAINING * recruitment.samples_per_realization, wanted)
        work = overlap_work = done = 0.0

        def report() -> None:
            progress("", done)

        for sample, seeds in enumerate(recruitment.seeds(wanted, report)):
            with self._simulator.cascade(sample, seeds) as cascade:
                work += self._add(cascade) + recruitment.work_per_sample
                # Spread evenly over the samples, and so over the realizations. While they are
                # very few, they may overrun the cap.
                few = self.overlap_samples < tuning.FEWEST_EXPLAINING * done
                if overlap_work <= cap * done * (_OVERRUN if few else 1):
                    for more in self._add_alone(cascade):
                        overlap_work += more
                        report()
            done = max(self.samples / wanted, min(work / cap, self.samples / fewest))
            if done >= 1:
                break
            report()

    def _columns(self, cascade: Cascade) -> Int32s:
        """The column of each credit."""
        followers = self._simulator.instance.graph.accounts
        return np.concatenate(([followers] * FIRST_SEED, cascade.seeds), dtype=np.int32)

    def _add(self, cascade: Cascade) -> float:
        seeds, count = cascade.seeds, len(cascade.reached)
        self.samples += 1
        self.won[seeds[seeds != NOBODY]] += 1
        self.gains[seeds[seeds != NOBODY]] += cascade.gains[seeds != NOBODY]
        self.reached.add(cascade.reached, self._columns(cascade)[cascade.credits], np.ones(count))
        if len(self.remembered) < _REMEMBERED:
            self.remembered.append(Outcome(seeds, cascade.gains, np.diff(cascade.ends)))
        steps = len(seeds) + len(self._simulator.instance.audience.followers)
        own = tuning.EXPLAINING_A_SAMPLE + tuning.SCORING_A_STEP * steps
        own += tuning.DRAWING_A_THRESHOLD * len(self._simulator.space.needs)
        return own + tuning.TALLYING_AN_ACCOUNT * count + self._simulator.take_work()

    def _add_alone(self, cascade: Cascade) -> Iterator[float]:
        """Yields its work in parts."""
        self.overlap_samples += 1
        columns, steps = self._columns(cascade), np.flatnonzero(cascade.seeds != NOBODY)
        for rows, totals in cascade.each_alone(cascade.seeds[steps]):
            at = steps[rows]
            self.seeds.add(cascade.seeds[at], totals, cascade.gains[at], FIRST_SEED + at, columns)
            yield self._simulator.take_work() + tuning.TALLYING_A_CREDIT * totals.size
        free = np.flatnonzero((self._others[:, None] != cascade.seeds).all(axis=1))
        self._add_others(cascade, free[free >= self._asked], columns)
        yield self._simulator.take_work() + _ALONE_OVERHEAD * tuning.EXPLAINING_A_SAMPLE
        if self._asked:
            self._add_others(cascade, free[free < self._asked], columns)
            self._simulator.take_work()  # or asking would change the other figures

    def _add_others(self, cascade: Cascade, wanted: Int64s, columns: Int32s) -> None:
        for rows, totals in cascade.each_alone(self._others[wanted]):
            adds, own = totals[:, UNREACHED].copy(), np.full(len(totals), UNREACHED)
            if self._simulator.instance.is_simulated:  # its exposures add to those of the list
                adds[:] = [*map(cascade.gain_of, self._others[wanted[rows]])]
            self.others.add(wanted[rows], totals, adds, own, columns)
