"""Graphs, instances and studies on which the cluster is compared with one machine."""

import numpy as np

from reachcurve.backends.cluster.backend import ClusterBackend
from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.diffusion.audience import audience_of
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.model import Diffusion
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import account_array, frozen
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.study.run import run_study
from tests.support.graphs import graph_of
from tests.support.seed_lists import lists_of

RESOURCES = Resources(threads=1)
LOCAL = CpuBackend(RESOURCES)
SMALL_WORKER = "220kB"  # too small for 300 accounts and 9,000 arcs, but not for half of them
SIZE, RATE = {"attribute": "size"}, {"attribute": "rate"}
STUDIES = {
    "sweep": {"p": [0, 0.05, 0.3], "follow_back": "ratio", "samples": None, "precision": 0.2},
    "column": {"p": "column", "weights": SIZE, "first_hop": 0.5, "followers": ["1", "9"]},
    "first seed": {"p": 0.9, "weights": SIZE},
    "trivalency": {"p": "trivalency", "lists": {"mine": ["299", "4"]}, "method": "reverse"},
    "threshold": {"model": "threshold", "p": "weighted", "exclude": ["3"]},
    "decreasing": {"model": "decreasing", "p": 0.3, "decay": 0.5},
    "readers": {"p": 0.1, "metric": "readers", "first_hop": 0.5, "followers": ["1"]},
    "robust": {"p": [0.05, 0.3], "strategies": ["greedy", "robust"], "method": "auto"},
    "costs": {"p": 0.1, "costs": RATE, "spend": 1.5, "include": ["7"]},
    "dynamic": {"p": 0.2, "budget": 2, "recruitment": "dynamic", "follow_back": RATE},
    "dynamic readers": {
        "model": "threshold",
        "p": "weighted",
        "recruitment": "dynamic",
        "follow_back": 0.5,
        "budget": 2,
        "metric": "readers",
        "weights": SIZE,
    },
}


def backend_on(cluster, *options, **named):
    """It sends any work to the workers, however small."""
    backend = ClusterBackend(cluster.address, RESOURCES, *options, **named)
    backend.least_seconds = 0
    return backend


def arcs_of(accounts=300, seed=0):
    """Heavy-tailed, with a probability on each arc. The last accounts have no arcs."""
    random = np.random.default_rng(seed)
    connected = accounts - accounts // 20
    sources = random.permutation(connected)[
        (connected * random.random(6 * accounts) ** 3).astype(int)
    ]
    pairs = sorted(
        set(
            zip(sources.tolist(), random.integers(0, connected, 6 * accounts).tolist(), strict=True)
        )
    )
    return [(source, target, round(0.3 * random.random(), 3)) for source, target in pairs]


def sample_graph(accounts=300, seed=0):
    return graph_of(arcs_of(accounts, seed), accounts=range(accounts))


def study_of(**fields):
    defaults = {"budget": 4, "precision": 0.1, "samples": 60, "method": "pruned", "seed": 3}
    return parse(Study, request_fields("test", defaults | fields))


def attributes_of(graph):
    random = np.random.default_rng(1)
    return {"size": random.pareto(2, graph.accounts), "rate": random.random(graph.accounts)}


def panels_of(graph, study, backend, progress=silent):
    """All of a result but its timings."""
    result = run_study(
        graph, study, backend=backend, attributes=attributes_of(graph), progress=progress
    )
    assert result.backend == backend.name
    return [panel.model_dump(exclude={"seconds"}) for panel in result.panels]


def instance_for(graph, p=0.2, metric="retweets"):
    study = study_of(p=p, metric=metric, weights={"attribute": "size"}, first_hop=0.7)
    audience, _ = audience_of(graph, study, attributes_of(graph))
    return Instance(graph, study, Diffusion("cascade", p), audience, RESOURCES)


def starts_of(graph, rows=9, curves=3, steps=5):
    """With repeats, steps that win nobody, and followers who only read."""
    random = np.random.default_rng(2)
    accounts = random.integers(0, graph.accounts, (rows, curves, steps), np.int32)
    accounts[random.random(accounts.shape) < 0.2] = NOBODY
    accounts[:, :, -1] = accounts[:, :, 0]
    retweets = (accounts != NOBODY) & (random.random(accounts.shape) < 0.7)
    return Starts(11, frozen(accounts), frozen(retweets))


def answers_of(pool, graph):
    """To each kind of question, with picks that go forwards and back."""
    everyone = account_array(np.arange(graph.accounts))
    return [
        pool.gains((5, 17), everyone).spreading.tolist(),
        pool.gains((5, 17, 2), everyone).spreading.tolist(),
        pool.gains_in_turn(everyone[:20]).spreading.tolist(),
        pool.bounds(()).tolist(),
    ]


def outcomes_of(backend, instance, samples=12):
    with backend.open(instance) as sampler:
        pool = sampler.pruned_graphs()
        live_weights = pool.grow(range(samples), silent).tolist()
        scores = [each.tolist() for each in sampler.score(*lists_of(instance.graph, 9), silent)]
        return [live_weights, scores, *answers_of(pool, instance.graph)]
