"""Compares a backend with the CPU on a small generated graph. All answers must be the same."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.backends.protocol import Backend, SamplePool
from reachcurve.coverage.celf_kernel import CelfRun, CelfState
from reachcurve.coverage.dual import ONE
from reachcurve.coverage.estimator import GainEstimator
from reachcurve.coverage.heap import BOUND, Heap
from reachcurve.diffusion.audience import Audience
from reachcurve.diffusion.follow_back import FollowBackCoins
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import RUN
from reachcurve.diffusion.model import Diffusion
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.rr_sets import Roulette
from reachcurve.diffusion.seed_lists import Order, Realizations, SeedLists
from reachcurve.diffusion.trace import NOBODY
from reachcurve.graph.graph import Graph
from reachcurve.graph.temporary import temporary_graph
from reachcurve.io.build.builder import build_graph
from reachcurve.io.formats.rows import RowBatch, RowSource
from reachcurve.io.twitterlike import TwitterLike
from reachcurve.runtime.arrays import Int32s, account_array, frozen
from reachcurve.runtime.progress import silent
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse

_SAMPLES = 8  # one for each GPU of the largest usual machine
_STEPS = 6
_SETS = 32  # RR sets


class Case(NamedTuple):
    name: str
    diffusion: Diffusion
    readers: bool


CASES = (
    Case("cascade", Diffusion("cascade", 0.2), readers=False),
    Case("weighted cascade, readers", Diffusion("cascade", "weighted"), readers=True),
    Case("rare live arcs", Diffusion("cascade", 0.0002), readers=False),
    Case("trivalency", Diffusion("cascade", "trivalency"), readers=False),
    Case("threshold", Diffusion("threshold", "weighted"), readers=False),
    Case("decreasing", Diffusion("decreasing", 0.3, 0.5), readers=False),
)


def quick_check(backend: Backend) -> str | None:
    """What differs in two cases that between them launch every kernel, if anything does."""
    graph = small_graph()
    return next(filter(None, (difference(backend, graph, case) for case in CASES[:2])), None)


def difference(backend: Backend, graph: Graph, case: Case) -> str | None:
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
    given = random.choice([NOBODY, *most_followed], (_SAMPLES, 1, _STEPS)).astype(np.int32)
    stream, chances = np.uint64(1), frozen(random.random(graph.accounts))
    lists = SeedLists(
        orders=(None, Order(account_array(most_followed), 2, stream)),
        counts=(1, 1),
        hub=None,
        budget=_STEPS,
        followers=audience.followers,
        coins=FollowBackCoins(chances, stream, 1, dynamic=True),
        first_hop=0.8,
        first_hop_stream=np.uint64(2),
        attempts=2 * _STEPS,
    )
    realizations = Realizations(range(_SAMPLES), 1, frozen(given))

    asked, shares = account_array(most_followed[:-2]), np.zeros(graph.accounts, np.uint16)
    shares[asked] = ONE // 3

    def answers(of: Backend) -> dict[str, Any]:
        with of.open(instance) as sampler:
            pool = sampler.pruned_graphs()
            sets = sampler.rr_sets(graph.accounts / 10, Roulette(asked, stop=2, halvings=2))
            sets.grow(range(_SETS), silent)
            dual = sampler.coverage_dual(asked, BY_FOLLOWERS, range(_SETS), 10.0, silent)
            dual.step(frozen(shares), ONE // 2)
            return {
                "live arcs": np.asarray(pool.grow(range(_SAMPLES), silent)),
                "gains": (gains := pool.gains((), asked).spreading),
                "bounds": np.minimum(pool.bounds(())[asked], gains),  # any higher bound will do
                "later gains": pool.gains_in_turn(asked).spreading,
                "gains on RR sets": sets.gains_in_turn(asked)[:2],
                "picks": _picks(sets, asked, graph.accounts),
                "the certificate's counts": [*dual.counts, dual.terms.constant, *dual.terms.totals],
                "curves": np.concatenate(sampler.score(lists, realizations, silent), axis=None),
            }

    found, expected = answers(backend), answers(CpuBackend(backend.resources))
    wrong = [name for name in expected if not np.array_equal(found[name], expected[name])]
    return f"{', '.join(wrong)} differ from the CPU's ({case.name})" if wrong else None


def _picks(pool: SamplePool, candidates: Int32s, accounts: int) -> list[int]:
    """Greedy's first picks: those that the pool makes by itself, and the rest by plain greedy."""
    size, seeds = len(candidates), np.empty(_STEPS, np.int32)
    heap = Heap(np.full(size, np.inf), np.sort(candidates), np.full(size, BOUND, np.int32))
    plain = GainEstimator(frozen(np.ones(accounts)), np.zeros(accounts), 1.0, np.empty(0, np.int64))
    run = CelfRun(heap, plain, frozen(np.empty(0, np.bool_)), seeds, np.empty(_STEPS, np.int64))
    picks: list[int] = seeds[: pool.advance((), run, CelfState(size, 0, 0, 1)).picked].tolist()
    while len(picks) < _STEPS:
        left = account_array(np.setdiff1d(candidates, picks))
        picks.append(int(left[pool.gains(tuple(picks), left).spreading.argmax()]))
    return picks


def small_graph() -> Graph:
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
