"""A plain independent-cascade simulator: the referee for every list that a benchmark compares.

It flips one coin for each arc and shares no sampling code with the product. A coin depends only
on the seed, the cascade's number and the arc, so all lists meet the same coins, in one call or
in several, and their differences are far more precise than their means.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import ArrayLike

from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Floats, Int32s, Int64s, UInt64s


def arc_probabilities(graph: Graph, p: float | str) -> Floats:
    """One probability for each arc of `graph.followers`: a number, `weighted` or `column`."""
    followers = graph.followers.accounts
    if p == "weighted":
        return np.asarray(1 / np.bincount(followers)[followers], np.float64)
    if p == "column":
        if len(graph.followers.probabilities) != len(followers):
            raise ValueError(f"{graph.info.name} has no column of probabilities")
        return graph.followers.probabilities.astype(np.float64)
    return np.broadcast_to(float(p), len(followers))


def simulate(
    graph: Graph,
    p: float | str,
    lists: Sequence[ArrayLike],
    cascades: int,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Int64s:
    """Retweets as `[list, cascade]`. Lists hold account numbers: see `graph.ids.find`."""
    starters = [np.asarray(accounts, np.int32) for accounts in lists]
    flat = np.concatenate(starters)
    if ((flat < 0) | (flat >= graph.accounts)).any():
        raise ValueError("a list names an account that is not in the graph")
    list_offsets = np.cumsum([0, *map(len, starters)], dtype=np.int64)
    probabilities = arc_probabilities(graph, p)
    keys = np.random.SeedSequence(seed).generate_state(cascades, np.uint64)
    offsets, followers, _ = graph.followers

    def run(share: UInt64s) -> Int64s:
        counts: Int64s = _retweets(offsets, followers, probabilities, flat, list_offsets, share)
        return counts

    threads = threads or os.cpu_count() or 1
    with ThreadPoolExecutor(threads) as pool:
        return np.hstack(list(pool.map(run, np.array_split(keys, threads))))


def mean_retweets(
    graph: Graph, p: float | str, lists: Sequence[Sequence[str]], cascades: int, *, seed: int = 0
) -> Floats:
    """The expected retweets of each list of account ids."""
    numbered = [graph.ids.find(accounts) for accounts in lists]
    return np.asarray(simulate(graph, p, numbered, cascades, seed=seed).mean(axis=1))


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _coin(key: np.uint64, arc: int) -> np.float64:
    """Uniform in [0, 1): the arc's place in the SplitMix64 sequence that starts at `key`."""
    bits = key + np.uint64(arc) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@numba.njit(nogil=True, cache=True)  # type: ignore[untyped-decorator]
def _retweets(
    offsets: Int64s,
    followers: Int32s,
    probabilities: Floats,
    starters: Int32s,
    list_offsets: Int64s,
    keys: UInt64s,
) -> Int64s:
    accounts, lists = len(offsets) - 1, len(list_offsets) - 1
    retweets = np.zeros((lists, len(keys)), np.int64)
    retweeted = np.zeros(accounts, np.bool_)
    queue = np.empty(accounts, np.int32)
    # An account's coins are flipped when the first list reaches it, and kept for the others.
    persuaded = np.empty(len(followers), np.int32)
    spans, flipped_in = np.empty((accounts, 2), np.int64), np.full(accounts, -1, np.int32)
    for cascade, key in enumerate(keys):
        kept = 0
        for index in range(lists):
            head = tail = 0
            for account in starters[list_offsets[index] : list_offsets[index + 1]]:
                if not retweeted[account]:
                    retweeted[account] = True
                    queue[tail] = account
                    tail += 1
            while head < tail:
                account = queue[head]
                head += 1
                if flipped_in[account] != cascade:
                    flipped_in[account], spans[account, 0] = cascade, kept
                    for arc in range(offsets[account], offsets[account + 1]):
                        if _coin(key, arc) < probabilities[np.uint64(arc)]:
                            persuaded[kept] = followers[arc]
                            kept += 1
                    spans[account, 1] = kept
                for place in range(spans[account, 0], spans[account, 1]):
                    follower = persuaded[place]
                    if not retweeted[follower]:
                        retweeted[follower] = True
                        queue[tail] = follower
                        tail += 1
            retweets[index, cascade] = tail
            for place in range(tail):
                retweeted[queue[place]] = False
    return retweets
