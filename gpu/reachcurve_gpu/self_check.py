"""Compares a backend with the CPU on generated graphs. Every answer must be exactly the same."""

from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
import polars as pl

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.backends.protocol import Backend, Finding
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import RUN
from reachcurve.diffusion.model import Diffusion
from reachcurve.diffusion.trace import NOBODY
from reachcurve.graph.graph import Graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.io.build.builder import build_graph
from reachcurve.io.formats.rows import RowBatch, RowSource
from reachcurve.io.twitterlike import TwitterLike
from reachcurve.runtime.arrays import Int64s, account_array, frozen
from reachcurve.runtime.progress import silent
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.study.run import run_study

TIMED_ARCS = 4_000_000
_SAMPLES = 8  # one for each GPU of the largest usual machine
_STEPS = 6


class Case(NamedTuple):
    name: str
    diffusion: Diffusion
    readers: bool


_CASES = (
    Case("cascade", Diffusion("cascade", 0.2), readers=False),
    Case("weighted cascade, readers", Diffusion("cascade", "weighted"), readers=True),
    Case("rare live arcs", Diffusion("cascade", 0.0002), readers=False),
    Case("trivalency", Diffusion("cascade", "trivalency"), readers=False),
    Case("threshold", Diffusion("threshold", "weighted"), readers=False),
    Case("decreasing", Diffusion("decreasing", 0.3, 0.5), readers=False),
)


def quick_check(backend: Backend) -> str | None:
    """What differs in two cases that between them launch every kernel, if anything does."""
    graph = _small_graph()
    return next(filter(None, (_difference(backend, graph, case) for case in _CASES[:2])), None)


def full_check(backend: Backend) -> Iterator[Finding]:
    graph = _small_graph()
    for case in _CASES:
        difference = _difference(backend, graph, case)
        detail = difference or "gains and curves equal the CPU's"
        yield Finding(f"GPU, {case.name}", difference is None, detail)
    yield _timing(backend)


def _difference(backend: Backend, graph: Graph, case: Case) -> str | None:
    random = np.random.default_rng(0)
    most_followed = np.argsort(-np.diff(graph.followers.offsets), kind="stable")[:40]
    audience = Audience(
        weights=frozen(random.integers(0, 1 << 30, graph.accounts)),
        follow_back=frozen(np.ones(graph.accounts)),
        first_hop=0.5,
        readers=case.readers,
        followers=account_array(np.sort(most_followed[-2:])),
        eligible=frozen(np.ones(graph.accounts, np.bool_)),
        weight_unit=1.0,
    )
    study = parse(Study, request_fields(graph.info.id, {"p": case.diffusion.p}))
    instance = Instance(graph, study, case.diffusion, audience, backend.resources)
    accounts = random.choice([NOBODY, *most_followed], (_SAMPLES, 1, _STEPS)).astype(np.int32)
    retweets = (accounts != NOBODY) & (random.random(accounts.shape) < 0.8)
    starts = Starts(0, frozen(accounts), frozen(retweets))

    def answers(of: Backend) -> dict[str, Int64s]:
        with of.open(instance) as sampler:
            pool, asked = sampler.pruned_graphs(), account_array(most_followed[:-2])
            return {
                "live arcs": np.asarray(pool.grow(range(_SAMPLES), silent)),
                "gains": (gains := pool.gains((), asked).spreading),
                "bounds": np.minimum(pool.bounds(())[asked], gains),  # any higher bound will do
                "later gains": pool.gains_in_turn(asked).spreading,
                "curves": sampler.score(starts, silent),
            }

    found, expected = answers(backend), answers(CpuBackend(backend.resources))
    wrong = [name for name in expected if not np.array_equal(found[name], expected[name])]
    return f"{', '.join(wrong)} differ from the CPU's ({case.name})" if wrong else None


def _timing(backend: Backend) -> Finding:
    graph = _graph_of(TwitterLike.sized(None, TIMED_ARCS, 0))
    fields = {"p": 0.01, "budget": 50, "method": "pruned", "samples": 200}
    study = parse(Study, request_fields(graph.info.id, fields))
    seconds, curves = [], []
    for timed in (backend, CpuBackend(backend.resources)):
        run_study(graph, study, backend=timed)  # compiles, and places the shards
        began = perf_counter()
        curves.append(run_study(graph, study, backend=timed).panels[0].curves)
        seconds.append(perf_counter() - began)
    same = curves[0] == curves[1]
    return Finding(
        "GPU, a whole study",
        same,
        f"{seconds[0]:.2f} s against {seconds[1]:.2f} s on {backend.resources.threads} CPU "
        f"threads, for {graph.arcs:,} generated arcs at p = 0.01; "
        f"the curves {'are equal' if same else 'differ'}",
    )


def _small_graph() -> Graph:
    """Its first account has more followers than one GPU thread takes."""
    return _graph_of(TwitterLike(RUN + 200, 5 * RUN), fans=RUN + 100)


def _graph_of(model: TwitterLike, fans: int = 0) -> Graph:
    blocks = [*map(model.block, range(model.blocks)), (np.arange(fans), np.zeros(fans, np.int64))]
    column = partial(pl.Series, dtype=pl.UInt64)
    batches = (RowBatch(column(followers), column(followees)) for followers, followees in blocks)
    rows = RowSource("generated", "follows", batches)
    return temporary_graph(
        lambda folder: build_graph(rows, folder, id="check", name="Self-check", durable=False)
    )
