"""Keeps one instance spread over the workers, and runs work on it in waves that can be repeated.

Dask notices a dead worker and cancels what depended on it, but cannot recompute data that was
sent to it. So the coordinator sends the lost shards again, and repeats the wave.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from reachcurve.backends.cluster import tasks
from reachcurve.backends.cluster.connection import Connection, Held, Tick, WorkerLostError, release
from reachcurve.backends.cluster.device import Capacity, Device
from reachcurve.backends.cluster.shards import Layout, ShardCache, deal
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import within_shard
from reachcurve.runtime.errors import BackendError, CapacityError
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import format_size
from reachcurve.runtime.threads import split

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")
Wave = list[tuple[str, range]]  # batches of samples, each with the worker that owns it

_ATTEMPTS = 6
_BYTES_IN_FLIGHT = 1 << 30
_ADDED_AT_ONCE = 3


class Placement:
    def __init__(
        self, connection: Connection, cache: ShardCache, device: Device, instance: Instance
    ) -> None:
        self.connection, self.device, self.instance = connection, device, instance
        self.capacities: dict[str, Capacity] = {}  # of the workers in use
        self.audiences: dict[str, Held] = {}  # on those that own batches
        self._cache = cache
        self._layout = Layout([], [])
        self._arc_models: dict[int, Held] = {}
        self._longest = 1 << 30  # samples in a batch, once a longer one has run out of memory
        self._all_placed = False

    def close(self) -> None:
        """The shards stay."""
        release([*self.audiences.values(), *self._arc_models.values()])

    def persist(self, attempt: Callable[[], Outcome], tick: Tick) -> Outcome:
        """Repeat `attempt` on the workers that remain, until none is lost during it."""
        for _ in range(_ATTEMPTS):
            try:
                if not self._all_placed:
                    self._place_all(tick)
                return attempt()
            except WorkerLostError as error:
                log.warning("Lost a Dask worker or its data (%s); repeating its work.", error)
                self._all_placed, cause = False, str(error)
        raise BackendError(
            f"The same step lost a Dask worker {_ATTEMPTS} times (last: {cause}). Workers may be "
            "running out of memory, or be unreachable from this machine; see their logs."
        )

    def waves(
        self,
        samples: range,
        run: Callable[[Wave, Tick], Outcome],
        progress: Progress,
        longest: Callable[[Capacity], int] = lambda capacity: capacity.samples,
    ) -> Iterator[Outcome]:
        """One batch for each slot at a time, which bounds the live arcs that are under way."""
        self._all_placed = False  # workers may have joined
        rest = samples
        while rest:
            tick = partial(progress, "", 1 - len(rest) / len(samples))
            tick()
            done, outcome = self.persist(partial(self._run_wave, rest, run, longest, tick), tick)
            rest = rest[done:]
            yield outcome

    def prune(self, stream: np.uint64, samples: range) -> list[Any]:
        """Futures of these samples' live arcs, one from each worker that holds shards."""
        rate = self.instance.live_arcs / sum(self._layout.sizes)
        pruned = []
        for worker, shards in self.shards().items():
            expected = {number: rate * self._layout.sizes[number] for number in shards}
            pruning = tasks.Pruning(stream, samples, expected)
            arc_models = [self._arc_models[number].future for number in shards]
            pruned.append(self.submit(worker, tasks.prune, pruning, [*shards.values()], arc_models))
        return [held.future for held in pruned]

    def shards(self) -> dict[str, dict[int, Any]]:
        """Each worker's futures of shards, by number."""
        by_worker: dict[str, dict[int, Any]] = {}
        for number, held in self._layout.held.items():
            by_worker.setdefault(held.worker, {})[number] = held.future
        return by_worker

    def submit(self, worker: str, task: Callable[..., Any], *arguments: Any) -> Held:
        return self.connection.submit(worker, task, self.device, *arguments)

    def collect(self, fetch: Sequence[Held], tick: Tick, keep: Sequence[Held] = ()) -> list[Any]:
        return self.connection.collect(fetch, list(self.capacities), tick, keep)

    def add_up(self, totals: Sequence[Held]) -> Held:
        """Sum arrays over all accounts in a tree, so that the coordinator receives only one."""
        level = sorted(totals, key=lambda held: held.worker)
        while len(level) > 1:
            groups = [
                level[at : at + _ADDED_AT_ONCE] for at in range(0, len(level), _ADDED_AT_ONCE)
            ]
            level = [
                self.connection.submit(group[0].worker, tasks.add, *(held.future for held in group))
                for group in groups
            ]
        return level[0]

    def _run_wave(
        self,
        rest: range,
        run: Callable[[Wave, Tick], Outcome],
        longest: Callable[[Capacity], int],
        tick: Tick,
    ) -> tuple[int, Outcome]:
        able = {worker: self.capacities[worker] for worker in self.audiences}
        slots = sorted((slot, worker) for worker in able for slot in range(able[worker].slots))
        # A short wave starts where the last one ended, so that single samples spread evenly too.
        turn = rest.start % len(slots)
        owners = [worker for _, worker in slots[turn:] + slots[:turn]]
        while True:
            most = min(self._longest, *map(longest, able.values()))
            batches = split(rest, most, len(owners))[: len(owners)]
            try:
                return sum(map(len, batches)), run(list(zip(owners, batches, strict=False)), tick)
            except MemoryError as error:
                self._longest = max(map(len, batches)) // 2
                if not self._longest:
                    raise self._sample_too_large(f": {error}") from error

    def _place_all(self, tick: Tick) -> None:
        """Take on new workers, forget lost ones, and send whatever is missing."""
        workers = self.connection.workers(tick)
        self.audiences = {
            at: held for at, held in self.audiences.items() if held.survives_on(workers)
        }
        try:
            self._measure(workers, tick)
            self._place_shards(tick)
            self._place_audience(tick)
        except MemoryError as error:
            raise CapacityError(
                f"A worker ran out of memory while receiving its shards: {error}. Add workers."
            ) from error
        self._all_placed = True

    def _measure(self, workers: list[str], tick: Tick) -> None:
        if new := [worker for worker in workers if worker not in self.audiences]:
            self.connection.check_versions(new, tick)
            size = self.instance.graph.accounts, self.instance.live_arcs
            measured = [self.submit(worker, tasks.measure, *size) for worker in new]
            self.capacities |= zip(new, self.connection.collect(measured, new, tick), strict=True)
        self.capacities = {worker: self.capacities[worker] for worker in workers}
        if not any(capacity.slots for capacity in self.capacities.values()):
            raise self._sample_too_large("")

    def _place_shards(self, tick: Tick) -> None:
        graph, arc_model, workers = (
            self.instance.graph,
            self.instance.arc_model,
            list(self.capacities),
        )
        layout = self._cache.layout(graph, workers)
        if layout is not self._layout:
            self._layout, self._arc_models = layout, {}
        shards = [layout.shard(graph, number) for number in range(len(layout.sizes))]
        arc_models = [within_shard(arc_model, shard) for shard in shards]
        sizes = [
            size + part.chances.nbytes + part.starts.nbytes
            for size, part in zip(layout.sizes, arc_models, strict=True)
        ]
        holders = self._make_room(sizes)
        for placed, step, values in (
            (layout.held, self.device.place_shard, shards),
            (self._arc_models, self.device.place_arc_model, arc_models),
        ):
            for number, held in list(placed.items()):
                if not held.survives_on([holders[number]]):
                    del placed[number]
            missing = [number for number in range(len(sizes)) if number not in placed]
            at_once = max(1, _BYTES_IN_FLIGHT // max(sizes))
            for first in range(0, len(missing), at_once):
                numbers = missing[first : first + at_once]
                sent = self.connection.send([(holders[at], values[at]) for at in numbers], tick)
                pairs = [(held.worker, held) for held in sent]
                placed.update(zip(numbers, self._place(step, pairs, tick), strict=True))

    def _make_room(self, sizes: list[int]) -> list[str]:
        """Choose each shard's worker, and evict other graphs from where they are in the way."""
        room = {worker: capacity.shard_bytes for worker, capacity in self.capacities.items()}
        if sum(sizes) > sum(room.values()):
            raise CapacityError(
                f"The graph needs {format_size(sum(sizes))} for its shards, and the {len(room)} "
                f"workers have room for {format_size(sum(room.values()))}. "
                "Add workers, or raise their memory limit."
            )
        holders = deal(sizes, {at: held.worker for at, held in self._layout.held.items()}, room)
        left = Counter(room)
        for worker, size in zip(holders, sizes, strict=True):
            left[worker] = max(0, left[worker] - size)
        self._cache.evict(left)
        return holders

    def _place_audience(self, tick: Tick) -> None:
        """Sent once; the workers copy it from each other."""
        owners = {worker for worker, capacity in self.capacities.items() if capacity.slots}
        if new := sorted(owners - set(self.audiences)):
            [sent] = self.connection.send([(new[0], self.instance.audience)], tick)
            placed = self._place(self.device.place_audience, [(at, sent) for at in new], tick)
            self.audiences.update(zip(new, placed, strict=True))

    def _place(
        self, step: Callable[[Any], Any], sent: Sequence[tuple[str, Held]], tick: Tick
    ) -> list[Held]:
        placed = [
            self.connection.submit(worker, tasks.place, step, held.future) for worker, held in sent
        ]
        try:
            self.collect([], tick, keep=placed)
        finally:
            release([held for _, held in sent])
        return placed

    def _sample_too_large(self, cause: str) -> CapacityError:
        return CapacityError(
            f"One sample, of {self.instance.graph.accounts:,} accounts and about "
            f"{self.instance.live_arcs:,.0f} live arcs, does not fit in a worker's memory{cause}. "
            "Raise the workers' memory limit, or lower p."
        )
