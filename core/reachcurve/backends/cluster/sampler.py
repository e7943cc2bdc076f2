"""One panel on workers that each have the whole graph. They split the samples between them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any
from weakref import WeakSet

from reachcurve.backends.cluster import tasks
from reachcurve.backends.cluster.connection import Connection, Sent, Task, Workers, release
from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.backends.protocol import CoverageDual, SamplePool
from reachcurve.coverage.batch import Gains, SeedSet, Upcoming
from reachcurve.coverage.celf_kernel import CelfRun, CelfState
from reachcurve.coverage.dual import DualTerms, SetCounts
from reachcurve.coverage.excerpt import Excerpt, joined
from reachcurve.coverage.leaders import Leaders
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reach_sums import ReachSums, merged
from reachcurve.diffusion.rr_sets import NO_ROULETTE, Roulette
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.runtime.arrays import Int32s, Int64s, UInt16s
from reachcurve.runtime.progress import Progress, silent
from reachcurve.runtime.threads import split
from reachcurve.runtime.transfer import nbytes, packed, unpacked

Step = list[Any]  # a function and its arguments; see `tasks.ask`

_TRIP_COST = 10_000_000  # steps that one worker could take while a question travels
_SCORING_TASKS = 4  # for each worker, so that Dask can move some from a slow one


class ClusterSampler(CpuSampler):
    def __init__(
        self, instance: Instance, dask: Connection, workers: Workers, local: Task, graph: list[Sent]
    ) -> None:
        super().__init__(instance)
        self.dask, self.threads = dask, {at: each["nthreads"] for at, each in workers.items()}
        self.panel = Sent(tasks.Cache(replace(instance, graph=None)))  # type: ignore[arg-type]
        self.site: list[Any] = [local, self.panel, graph[0], nbytes(graph[0].value)]  # for `opened`
        self.kept: WeakSet[Task] = WeakSet([self.panel])  # on the workers, until this is closed
        self._lists: Sent | None = None

    def pruned_graphs(self, first_seed: int | None = None) -> SamplePool:
        return ClusterPool(self, [tasks.new_pool, "pruned_graphs", first_seed])

    def rr_sets(self, set_size: float, roulette: Roulette = NO_ROULETTE) -> SamplePool:
        return ClusterPool(self, [tasks.new_pool, "rr_sets", set_size, roulette])

    def coverage_dual(
        self,
        seeds: Int32s,
        stop: int,
        sets: range,
        set_size: float,
        progress: Progress,
        round_: range | None = None,
    ) -> CoverageDual:
        parts = self.parts(sets).items()
        steps = {
            at: [tasks.new_dual, round_ or sets, seeds, stop, part, set_size] for at, part in parts
        }
        return ClusterDual(self, steps, progress)

    def score(self, lists: SeedLists, realizations: Realizations, progress: Progress) -> ReachSums:
        if self._lists is None or self._lists.value.value is not lists:
            self._lists = Sent(tasks.Cache(lists))
            self.kept.add(self._lists)
        workers, scoring = list(self.threads.items()), []
        for share, rows in self.parts(range(len(realizations))).items():
            worker, threads = workers[share]
            least = -(-2 * threads // realizations.size)
            for part in split(rows, max(-(-len(rows) // _SCORING_TASKS), least)):
                call = tasks.score, self.site, self._lists, realizations.part(part)
                scoring.append(Task(*call, worker=worker))
        return merged(self.dask.gather(scoring, progress))

    def close(self) -> None:
        release(self.kept)

    def parts(self, span: range) -> dict[int, range]:
        """By share, in proportion to its worker's threads. None is empty."""
        ends = [0, *accumulate(self.threads.values())]
        cuts = pairwise(len(span) * end // ends[-1] for end in ends)
        return {share: span[low:high] for share, (low, high) in enumerate(cuts) if low < high}

    def draw(self, pool: "ClusterPool", samples: range, progress: Progress) -> Iterator[Any]:
        """Add samples to the pool's shares, and yield the outcomes, as those of `tasks.grow`."""
        steps = {at: [tasks.grow, part, samples] for at, part in self.parts(samples).items()}
        yield from pool.change(steps, progress)


class Shares:
    """Samples, in a share for each worker. A share stays where Dask last ran a task on it."""

    def __init__(self, sampler: ClusterSampler, *first: Step) -> None:
        self.sampler, self.first, self.workers = sampler, first, list(sampler.threads)
        self._steps: dict[int, list[Step]] = {}  # that made each share, if it is not empty
        self._cache = Task(tasks.Cache, kept=True)
        sampler.kept.add(self._cache)

    def change(self, steps: Mapping[int, Step], progress: Progress = silent) -> list[Any]:
        for share, step in steps.items():
            self._steps.setdefault(share, [*self.first]).append(step)
        return self._gather([*steps], (), progress)

    def ask(self, *question: Any) -> list[Any]:
        return self._gather([*self._steps], question, silent)

    def _gather(self, shares: list[int], question: Any, progress: Progress) -> list[Any]:
        call = tasks.ask, self.sampler.site, self._cache, question
        asked = [Task(*call, at, self._steps[at], worker=self.workers[at]) for at in shares]
        replies = self.sampler.dask.gather(asked, progress)
        for share, (worker, _) in zip(shares, replies, strict=True):
            self.workers[share] = worker
        return [answer for _, answer in replies]


class ClusterPool(Shares):
    """Most gains come from an excerpt of the leading candidates, and need no round trip."""

    def grow(
        self, samples: range, progress: Progress, round_: range | None = None
    ) -> Int64s | None:
        totals = None
        for live_weights, cost in self.sampler.draw(self, samples, progress):
            totals = live_weights and unpacked([live_weights], totals)
            self.bounds_cost = (cost + 3 * _TRIP_COST) * len(self._steps)
        self._leaders = Leaders(_TRIP_COST * len(self._steps), self.bounds_cost)
        return totals

    @property
    def round_cost(self) -> int:
        return self._leaders.round_cost

    def bounds(self, seeds: SeedSet) -> Int64s:
        return unpacked(self.ask(tasks.bounds, seeds))

    def gains(self, seeds: SeedSet, accounts: Int32s, upcoming: Upcoming | None = None) -> Gains:
        if upcoming:
            return self._leaders.gains(self, seeds, accounts, upcoming)
        return self._sum("gains", seeds, accounts)

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        return self._sum("gains_in_turn", accounts)

    def excerpt(self, seeds: SeedSet, accounts: Int32s, most: int) -> Excerpt | None:
        return joined(self.ask(tasks.call, "excerpt", seeds, accounts, most // len(self._steps)))

    def advance(self, seeds: SeedSet, run: CelfRun, state: CelfState) -> CelfState:
        return state

    def for_threads(self) -> list["ClusterPool"]:
        return [self]

    def _sum(self, *question: Any) -> Gains:
        return Gains._make(map(sum, zip(*self.ask(tasks.call, *question), strict=True)))


class ClusterDual(Shares):
    def __init__(self, sampler: ClusterSampler, steps: dict[int, Step], progress: Progress) -> None:
        super().__init__(sampler)
        constants, totals, counts = zip(*self.change(steps, progress), strict=True)
        self.counts = SetCounts(*map(sum, zip(*counts, strict=True)))
        self.terms = DualTerms(sum(constants), unpacked(totals))

    def step(self, shares: UInt16s, rate: int) -> None:
        step = [tasks.step_dual, packed(shares), rate]
        constants, changes = zip(*self.change(dict.fromkeys(self._steps, step)), strict=True)
        totals = unpacked(changes, self.terms.totals.copy())
        self.terms = DualTerms(self.terms.constant + sum(constants), totals)
