"""The backend of a coordinator: this process, which has the stored graph and runs the study."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import dask

from reachcurve.backends.cluster.connection import Connection, Remote
from reachcurve.backends.cluster.sampler import ClusterSampler
from reachcurve.backends.cluster.shards import ShardedSampler
from reachcurve.backends.cluster.tasks import Cache
from reachcurve.backends.cpu.backend import CpuBackend, CpuSampler
from reachcurve.diffusion.footprint import least_limit
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import cut_evenly
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.transfer import nbytes

_LARGEST_SHARD = 1 << 26  # arcs
_SHARDS_PER_WORKER = 4  # so that a lost worker's part spreads over several others
_SMALL = "The work at p = {} was too small to gain from the cluster, and ran on the coordinator."
_SHARDED = (
    "At p = {}, the graph did not fit on every worker, and was cut into shards. Any RR sets, "
    "readers and certificates were left to the coordinator."
)


class ClusterBackend:
    """Each worker keeps a `local(resources)` backend, and the last graph, until this is closed."""

    name = "dask"
    same_machine = False  # if so, the workers map the graph's own files

    def __init__(self, scheduler: str, resources: Resources, local: Any = CpuBackend) -> None:
        self.resources, self.reason = resources, f"the scheduler at {scheduler} was asked for"
        self.least_seconds = float(dask.config.get("reachcurve.least-seconds", 1.0))
        self.connection, self.local = Connection(scheduler), Remote(Cache(local))
        self.graph: list[Remote] = []  # whole, or in shards
        self.noted: dict[str, list[Any]] = {}  # ours and the workers', with the values of p to name
        self._which, self._open, self._lock = "", 0, threading.Lock()

    @contextmanager
    def open(self, instance: Instance) -> Iterator[CpuSampler]:
        try:
            with self._lock:
                self._open += 1
                sampler = self._sampler(instance)
            with closing(sampler):
                yield sampler
        finally:
            with self._lock:
                self._open -= 1
                for part in [] if self._open else self.graph:
                    part.value = part.place = None  # or a deleted graph's files would stay mapped

    def overlaps(self, instance: Instance) -> bool:
        return not self._is_small(instance) and self._fits(instance)

    def notes(self) -> list[str]:
        notes = [self.noted.popitem() for _ in range(len(self.noted))]
        return [note.replace("{}", ", ".join(map(str, sorted(p)))) for note, p in sorted(notes)]

    def close(self) -> None:
        self.connection.close()

    def _sampler(self, instance: Instance) -> CpuSampler:
        if self._is_small(instance):
            self.noted.setdefault(_SMALL, []).append(instance.diffusion.p)
            return CpuSampler(instance)
        graph, whole = instance.graph, self._fits(instance)
        parts: list[Any] = [replace(graph, account_table=None)]  # type: ignore[arg-type]
        which = f"{graph.fingerprint}, whole: {whole}"
        if self.same_machine:
            parts, which = [graph.folder], f"{graph.fingerprint} in {graph.folder}"
        elif not whole:
            self.noted.setdefault(_SHARDED, []).append(instance.diffusion.p)
            if instance.audience.readers:  # counting them needs arcs anywhere in the graph
                return CpuSampler(instance)
            fewest = _SHARDS_PER_WORKER * len(self.connection.workers())
            count = max(fewest, graph.arcs // _LARGEST_SHARD)
            parts = cut_evenly(graph, len(self.graph) if which == self._which else count)
        if which != self._which:
            self._which, self.graph = which, [Remote() for _ in parts]
        for remote, part in zip(self.graph, parts, strict=True):
            remote.value = part
        return ClusterSampler(instance, self) if whole else ShardedSampler(instance, self)

    def _fits(self, instance: Instance) -> bool:
        """On every worker. Panels that are open together must agree, so the largest p decides."""
        if not self.connection.is_open:  # a server outlives a restart of its scheduler
            self.close()
            self.connection = Connection(self.connection.scheduler)
        graph, panels, model = instance.graph, instance.panels_at_once, instance.scenario.model
        if panels > 1:
            instance = replace(instance, diffusion=replace(instance.diffusion, p=max(model.panels)))
        least = min(each.memory_limit for each in self.connection.workers().values())
        needed = nbytes(graph) + least_limit(graph, instance.live_arcs, panels)
        return self.same_machine or needed <= least

    def _is_small(self, instance: Instance) -> bool:
        """By roughly what it takes to choose and to score on the fewest samples that it might."""
        scenario, graph = instance.scenario, instance.graph
        asked = getattr(scenario, "samples", None) or scenario.min_samples or 0
        samples = 64 * max(0.01 / scenario.precision, 1) ** 2 + asked
        each_arc = 3 * (instance.diffusion.uniform_p is None) + 10 * instance.audience.readers
        steps = samples * (15 * graph.accounts + 100 * instance.live_arcs + each_arc * graph.arcs)
        return steps / 1e9 < self.least_seconds * self.resources.threads
