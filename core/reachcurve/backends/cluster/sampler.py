"""One panel on workers that each have the whole graph. They run the functions at the end."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any
from weakref import WeakSet

from reachcurve.backends.cluster.connection import Remote
from reachcurve.backends.cluster.tasks import Cache, Call, ask
from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.backends.protocol import CoverageDual, SamplePool
from reachcurve.coverage.batch import Gains, SeedSet
from reachcurve.coverage.dual import DualTerms, SetCounts
from reachcurve.coverage.excerpt import Excerpt, joined
from reachcurve.coverage.leaders import Leaders
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reach_sums import ReachSums, merged
from reachcurve.diffusion.rr_sets import NO_ROULETTE, Roulette
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.graph.store import open_graph
from reachcurve.runtime.arrays import Int32s, Int64s, UInt16s
from reachcurve.runtime.progress import Progress, silent
from reachcurve.runtime.transfer import Packed, nbytes, packed, read_only, unpacked

_TRIP_COST = 10_000_000  # steps that one worker could take while a question travels


class ClusterSampler(CpuSampler):
    def __init__(self, instance: Instance, backend: Any) -> None:
        super().__init__(instance)
        self.dask, self.noted = backend.connection, backend.noted
        self.threads = {at: each.threads for at, each in self.dask.workers().items()}
        panel = Remote(Cache((_open, replace(instance, graph=None))))  # type: ignore[arg-type]
        self.site: list[Any] = [backend.local, backend.graph[0], panel]  # as `tasks.ask` takes it
        self.kept = WeakSet([panel])  # on the workers, until this is closed
        self._scoring: dict[SeedLists, Shares] = {}

    def pruned_graphs(self, first_seed: int | None = None) -> SamplePool:
        return ClusterPool(self, ("pruned_graphs", first_seed))

    def rr_sets(self, set_size: float, roulette: Roulette = NO_ROULETTE) -> SamplePool:
        return ClusterPool(self, ("rr_sets", set_size, roulette))

    def coverage_dual(self, *arguments: Any, **named: Any) -> CoverageDual:
        return ClusterDual(self, *arguments, **named)

    def score(self, lists: SeedLists, realizations: Realizations, progress: Progress) -> ReachSums:
        shares = self._scoring[lists] = self._scoring.get(lists) or Shares(self, lists)  # sent once
        parts = self.parts(range(len(realizations))).items()
        questions = {at: [_score, realizations.part(rows)] for at, rows in parts}
        return merged(shares.ask(questions, progress))

    def close(self) -> None:
        """It frees the workers now: a traceback could keep all this from the collector for long."""
        self._scoring.clear()
        for each in self.kept:
            each.future = each.place = None

    def parts(self, span: range) -> dict[int, range]:
        """By share, in proportion to its worker's threads. None is empty."""
        ends = [0, *accumulate(self.threads.values())]
        cuts = pairwise(len(span) * end // ends[-1] for end in ends)
        return {share: span[low:high] for share, (low, high) in enumerate(cuts) if low < high}

    def draw(self, pool: "ClusterPool", samples: range, progress: Progress) -> Iterable[Any]:
        """Add samples to the pool's shares, and give the outcomes, as those of `_grow`."""
        steps = {at: [_grow, part, samples] for at, part in self.parts(samples).items()}
        return pool.change(steps, progress)


class Shares:
    """A share for each worker: what is `common` to all, and the `steps` that made each."""

    def __init__(self, sampler: ClusterSampler, common: Any) -> None:
        self.sampler, self.common, self._sent = sampler, common, Remote(Cache(common))
        self.steps: dict[int, list[Call]] = {}
        sampler.kept.add(self._sent)

    def task(self, at: int, question: Call) -> Remote:
        site, worker = [*self.sampler.site, self._sent], [*self.sampler.threads][at]
        return Remote(call=[ask, site, at, self.steps.get(at, []), question], place=worker)

    def ask(self, questions: Mapping[int, Call], progress: Progress = silent) -> list[Any]:
        replies = self.sampler.dask.gather([self.task(*it) for it in questions.items()], progress)
        self.sampler.noted.update((note, []) for _, notes in replies for note in notes)
        return [answer for answer, _ in replies]

    def change(self, steps: Mapping[int, Call], progress: Progress = silent) -> list[Any]:
        self.steps |= {at: [*self.steps.get(at, []), step] for at, step in steps.items()}
        return self.ask({at: [] for at in steps}, progress)


class ClusterPool(Shares, Leaders):
    def grow(self, samples: range, progress: Progress, round_: range | None = None) -> Any:
        totals = None
        for live_weights, cost in self.sampler.draw(self, samples, progress):
            totals = live_weights and unpacked([live_weights], totals)
            self.start_over(_TRIP_COST * len(self.steps), (cost + 3 * _TRIP_COST) * len(self.steps))
        return totals

    def bounds(self, seeds: SeedSet) -> Int64s:
        return unpacked(self._ask_all("bounds", seeds))

    def excerpt(self, seeds: SeedSet, accounts: Int32s, most: int) -> Excerpt | None:
        return joined(self._ask_all("excerpt", seeds, accounts, most // len(self.steps)))

    def summed(self, *question: Any) -> Gains:
        return Gains._make(map(sum, zip(*self._ask_all(*question), strict=True)))

    def _ask_all(self, method: str, *arguments: Any) -> list[Any]:
        return self.ask({at: [_answer, method, *arguments] for at in self.steps})


class ClusterDual(Shares):
    def __init__(self, sampler: Any, seeds: Int32s, stop: int, sets: range, *more: Any) -> None:
        size, progress, round_ = (*more, None)[:3]  # as `Sampler.coverage_dual` takes them
        super().__init__(sampler, round_ or sets)
        steps = {at: [_draw_dual, seeds, stop, it, size] for at, it in sampler.parts(sets).items()}
        constants, totals, counts = zip(*self.change(steps, progress), strict=True)
        self.counts = SetCounts(*map(sum, zip(*counts, strict=True)))
        self.terms = DualTerms(sum(constants), unpacked(totals))

    def step(self, shares: UInt16s, rate: int) -> None:
        step = [_step_dual, packed(shares), rate]
        constants, changes = zip(*self.change(dict.fromkeys(self.steps, step)), strict=True)
        self.terms = DualTerms(sum(constants), unpacked(changes, self.terms.totals.copy()))


def _open(backend: Any, graph: Any, resources: Any, instance: Instance) -> Any:
    left = replace(resources, memory_limit=max(resources.memory_limit - nbytes(graph), 1))
    graph = open_graph(graph) if isinstance(graph, Path) else read_only(graph)
    return backend.open(replace(instance, graph=graph, resources=left))


def _score(share: Any, realizations: Realizations) -> Any:
    return share.sampler.score(share.common, realizations, share.progress)


def _grow(share: Any, samples: range, round_: range) -> tuple[Packed | None, int]:
    kind, *arguments = share.common
    share.samples = share.samples or getattr(share.sampler, kind)(*arguments)
    live_weights = share.samples.grow(samples, share.progress, round_)
    return None if live_weights is None else packed(live_weights), share.samples.bounds_cost


def _answer(share: Any, method: str, *arguments: Any) -> Any:
    answer = getattr(share.samples, method)(*arguments)
    return packed(answer) if method == "bounds" else answer


def _draw_dual(share: Any, *arguments: Any) -> tuple[int, Packed, SetCounts]:
    dual = share.samples = share.sampler.coverage_dual(*arguments, share.progress, share.common)
    return dual.terms.constant, packed(dual.terms.totals), dual.counts


def _step_dual(share: Any, shares: Packed, rate: int) -> tuple[int, Packed]:
    """The constant, and the change in the totals, which is sparser than they are."""
    dual, before = share.samples, share.samples.terms.totals
    dual.step(read_only(unpacked([shares]).astype("uint16")), rate)
    return dual.terms.constant, packed(dual.terms.totals - before)
