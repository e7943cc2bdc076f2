"""Slow, plain versions of the kernels, and graphs to try them on."""

from collections import defaultdict

import numpy as np

from reachcurve.diffusion.audience import audience_of
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.live_arcs import prune, whole
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.resources import Resources
from reachcurve.schema.keywords import request_fields
from reachcurve.schema.requests import Study, parse
from reachcurve.study.admission import admit
from tests.support.graphs import graph_of


def random_arcs(accounts, arcs, seed=0):
    """Skewed, with probabilities that sum to at most 1 into each account."""
    random = np.random.default_rng(seed)
    sources = (accounts * random.random(arcs) ** 2).astype(int)
    pairs = sorted(
        {
            (int(u), int(v))
            for u, v in zip(sources, random.integers(accounts, size=arcs), strict=True)
            if u != v
        }
    )
    followings = np.bincount([v for _, v in pairs], minlength=accounts)
    return [(u, v, random.uniform(0.3, 1) / followings[v]) for u, v in pairs]


def random_graph(accounts, arcs, seed=0):
    return graph_of(random_arcs(accounts, arcs, seed), accounts=range(accounts))


def instance_of(graph, attributes=None, resources=None, **options):
    resources = resources or Resources(threads=2)
    study = parse(Study, request_fields("test", options))
    study = admit(graph, study, resources=resources, attributes=attributes)
    [instance] = Instance.panels(graph, study, audience_of(graph, study, attributes)[0], resources)
    return instance


def live_graphs(instance, stream, samples):
    """For each sample, {account: its followers on live arcs}."""
    scoring = stream == instance.stream(Purpose.SCORING)
    live = prune(whole(instance.graph), instance.arc_model, stream, samples, by_account=scoring)
    graphs = []
    for first, end in zip(live.starts[:-1], live.starts[1:], strict=True):
        graphs.append(defaultdict(list))
        for source, target in zip(
            live.sources[first:end].tolist(), live.targets[first:end].tolist(), strict=True
        ):
            graphs[-1][source].append(target)
    return graphs


def reachable(live, starts):
    seen, stack = set(starts), list(starts)
    while stack:
        for follower in live[stack.pop()]:
            if follower not in seen:
                seen.add(follower)
                stack.append(follower)
    return seen


def counted(instance, live, following, retweeting):
    """The accounts that count, when `following` follow you and `retweeting` pass the post on."""
    retweeters = reachable(live, retweeting)
    if not instance.audience.readers:
        return retweeters
    offsets, followers, _ = instance.graph.followers
    return set(following).union(
        *(followers[offsets[u] : offsets[u + 1]].tolist() for u in retweeters)
    )


def draw(key, counter):
    """SplitMix64 in plain integers."""
    bits = (int(key) + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def own_coin(stream, sample, account):
    return (draw(draw(draw(stream, sample), 2), account) >> 11) / 2**53


def curve_named(result, name, panel=0):
    return next(curve for curve in result.panels[panel].curves if curve.strategy == name)


def answer_of(result):
    """All of a result but its timings."""
    return [panel.model_dump(exclude={"seconds"}) for panel in result.panels]
