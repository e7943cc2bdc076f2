"""Our side of the race: choosing with default settings, in a process of its own."""

import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import measure, peak_resident_memory
from benchmarks.peers.contender import Choice, Task
from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.diffusion.audience import audience_of
from reachcurve.diffusion.instance import Instance
from reachcurve.graph.graph import Graph
from reachcurve.graph.store import open_graph
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources, usable_cores
from reachcurve.schema.requests import Study
from reachcurve.selection.stopping_rule import select


def our_choices(
    task: Task, seeds: Sequence[int], threads: int | None = None, **options: Any
) -> list[Choice]:
    fields = {"model": {"p": task.p}, "budget": task.budget, **options}
    return measure(_choices, task.graph.folder, fields, seeds, threads or usable_cores()).value


def _choices(folder: Path, fields: Any, seeds: Sequence[int], threads: int) -> list[Choice]:
    """As for the peers, the code and the graph are loaded before the clock starts."""
    graph = open_graph(folder)
    study = partial(Study, graph=graph.info.id, **fields)
    timed_choice(graph, study(seed=seeds[0], precision=0.03), threads)
    return [timed_choice(graph, study(seed=seed), threads) for seed in seeds]


def timed_choice(graph: Graph, study: Study, threads: int) -> Choice:
    began = time.perf_counter()
    audience, _ = audience_of(graph, study, None)
    [instance] = Instance.panels(graph, study, audience, Resources(threads))
    seeds = select(instance, CpuSampler(instance), silent).seeds
    return Choice(seeds.tolist(), time.perf_counter() - began, peak_resident_memory(os.getpid()))
