"""A plain simulator of repost logs and a naive likelihood. Neither shares code with the product."""

import math
from collections import defaultdict

import numpy as np
import polars as pl
from scipy import optimize

from reachcurve.runtime.resources import Resources
from reachcurve.schema.fits import FitOptions
from reachcurve.study.fitting.reposts import fit_reposts
from tests.support.graphs import graph_of


class Network:
    """Accounts 0…n−1, with skewed numbers of followers and of followings."""

    def __init__(self, accounts, arcs, seed=0):
        ends = accounts * np.random.default_rng(seed).random((arcs, 2)) ** [2, 1.5]
        pairs = sorted({(u, v) for u, v in ends.astype(int).tolist() if u != v})
        self.accounts = accounts
        self.graph = graph_of(pairs, accounts=range(accounts))
        self.followers = defaultdict(list)
        for u, v in pairs:
            self.followers[u].append(v)

    def cascade(self, authors, p, random):
        """{account: delay}, by a coin for each arc."""
        delays, queue = dict.fromkeys(authors, 0), list(authors)
        for u in queue:
            for v in self.followers[u]:
                if random.random() < p and v not in delays:
                    delays[v] = delays[u] + 1
                    queue.append(v)
        return delays

    def log(self, posts, p, random, keep_unreposted=True, strangers=0.0):
        """`p` may be a function of the post. `strangers`: the chance of a repost from outside."""
        rows = []
        for post in range(posts):
            author = random.randrange(self.accounts)
            delays = self.cascade([author], p(post) if callable(p) else p, random)
            if random.random() < strangers:
                delays[self.accounts + post] = 1
            if keep_unreposted or len(delays) > 1:
                rows += [(account, post, 1000 * post + delay) for account, delay in delays.items()]
        return rows


def frame_of(rows):
    return pl.DataFrame(rows, schema=["account", "post", "time"], orient="row")


def fit(graph, rows, resources=None, **options):
    batches = [frame_of(rows)]
    resources = resources or Resources(threads=1)
    return fit_reposts(graph, batches, FitOptions(**options), resources=resources)


def naive_fit(network, rows, corrected):
    """p and the share explained, from every account's trials for every post."""
    posts = defaultdict(dict)
    for account, post, time in rows:
        posts[post][account] = min(time, posts[post].get(account, math.inf))
    won, lost, given, reposts = [], [], [], 0
    for times in posts.values():
        author = min(
            times, key=lambda u: (times[u], -len(network.followers[u]), u >= network.accounts)
        )
        reposts += len(times) - 1
        inside = [v for v in times if v != author and v < network.accounts]
        if corrected and not inside:
            continue
        trials = defaultdict(int)
        for u in times:
            for v in network.followers[u]:
                trials[v] += times[u] < times.get(v, math.inf)
        won += [k for v, k in trials.items() if k and v in times]
        lost += [k for v, k in trials.items() if v not in times]
        if corrected and all(trials[v] for v in inside):
            given.append(len(network.followers[author]))
    won, lost, given = map(np.array, (won, lost, given))

    def loss(p):
        reposted = np.log(1 - (1 - p) ** won).sum() - np.log(1 - (1 - p) ** given).sum()
        return -reposted - lost.sum() * np.log(1 - p)

    best = optimize.minimize_scalar(loss, bounds=(1e-6, 0.999), options={"xatol": 1e-10})
    return best.x, len(won) / reposts
