"""Reduces each post to the sufficient statistics of the independent cascade's likelihood.

The trials are those of Saito, Nakano and Kimura (KES 2008), with no fixed time steps: an account
has one for each account that it follows and that acted strictly before it did, or at any time if
it never did. It is fast because those who never acted are never visited: their failed trials
are the actors' followers, less the arcs between actors.
"""

from typing import NamedTuple

import numpy as np

from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Bools, Bytes, Floats, Int32s, Int64s, frozen
from reachcurve.runtime.intrinsics import prefetch
from reachcurve.runtime.jit import inline, kernel, signed
from reachcurve.runtime.spill import Spill
from reachcurve.study.fitting.log import Rows

OUTSIDE = -1
BYTES_PER_ACCOUNT = 1  # an upper bound: it takes a bit
_SEARCH_COST = 8  # one binary search takes about as long as looking at this many followings


class Posts(NamedTuple):
    """Some of a log's posts. Every array but the last has an entry for each."""

    times: Floats
    authors: Int32s  # or OUTSIDE
    followers: Int32s  # the author's
    failures: Int64s  # the trials of accounts that never reposted
    reposts: Int32s
    outside: Int32s  # reposts by accounts that are not in the graph
    explained: Int32s  # reposts with at least one trial
    tied: Int32s  # reposts with none, but at the same time as a followed account's
    trials: Int32s  # of each explained repost, post after post

    @property
    def unreposted(self) -> Bools:
        lone: Bools = self.reposts == 0
        return lone

    @property
    def reposted_in_graph(self) -> Bools:
        reposted: Bools = self.reposts > self.outside
        return reposted

    @property
    def started_by_author(self) -> Bools:
        """Whether it has reposts in the graph, and would not had the author's trials all failed."""
        started: Bools = (self.explained > 0) & (self.explained == self.reposts - self.outside)
        return started


def count_trials(graph: Graph, rows: Rows, spill: Spill) -> Posts:
    starts = np.flatnonzero(np.concatenate(([True], rows.posts[1:] != rows.posts[:-1], [True])))
    count = len(starts) - 1
    posts = Posts(
        times=np.empty(count),
        failures=np.zeros(count, np.int64),
        trials=np.empty(len(rows.posts), np.int32),
        **{
            name: np.zeros(count, np.int32)
            for name in ("authors", "followers", "reposts", "outside", "explained", "tied")
        },
    )
    explained = _count_trials(
        graph.followers.offsets,
        graph.followings,
        frozen(starts),
        frozen(rows.accounts),
        frozen(rows.times),
        np.zeros(graph.accounts // 8 + 1, np.uint8),
        posts,
    )
    return Posts._make(map(spill.keep, posts._replace(trials=posts.trials[:explained].copy())))


@kernel
def _count_trials(
    follower_offsets: Int64s,
    followings: Adjacency,
    starts: Int64s,
    accounts: Int64s,
    times: Floats,
    acted: Bytes,
    posts: Posts,
) -> int:
    """`acted` has a bit for each account, so that it stays in the cache; all 0 between posts."""
    filled = 0
    for post in range(len(starts) - 1):
        first, end = starts[post], starts[post + 1]
        author, author_followers, inside = first, -2, first
        for row in range(first, end):
            account, followers = accounts[row], -1
            if account < 0:
                inside += 1  # accounts outside the graph sort first
            else:
                followers = follower_offsets[account + 1] - follower_offsets[account]
                posts.failures[post] += followers
            # Of several earliest rows, the most followed is the likeliest source of the others.
            if times[row] < times[author] or (
                times[row] == times[author] and followers > author_followers
            ):
                author, author_followers = row, followers
        posts.times[post] = times[author]
        posts.authors[post] = max(accounts[author], OUTSIDE)
        posts.followers[post] = max(author_followers, 0)
        posts.reposts[post] = end - first - 1
        posts.outside[post] = inside - first - (author < inside)
        if end - inside < 2:
            continue
        for row in range(inside, end):
            acted[accounts[row] >> 3] |= 1 << (accounts[row] & 7)
            prefetch(followings.accounts, followings.offsets[accounts[row]])
        for row in range(inside, end):
            actors, before, beside = _followed_actors(
                followings, accounts, times, acted, inside, end, row
            )
            posts.failures[post] -= actors
            if before:
                posts.trials[filled] = before
                posts.explained[post] += 1
                filled += 1
            elif beside and row != author:
                posts.tied[post] += 1
        for row in range(inside, end):
            acted[accounts[row] >> 3] = 0
    return filled


@inline
def _followed_actors(
    followings: Adjacency,
    accounts: Int64s,
    times: Floats,
    acted: Bytes,
    first: int,
    end: int,
    row: int,
) -> tuple[int, int, int]:
    """How many of rows `first:end` this row's account follows: in all, earlier, and at its time."""
    start, stop = followings.offsets[accounts[row]], followings.offsets[accounts[row] + 1]
    actors = before = beside = 0
    if stop - start <= _SEARCH_COST * (end - first):
        for arc in range(start, stop):
            followed = signed(followings.accounts[np.uint64(arc)])
            if acted[np.uint64(followed >> 3)] >> (followed & 7) & 1:
                other = _first_at_least(accounts, first, end, followed)
                actors += 1
                before += times[other] < times[row]
                beside += times[other] == times[row]
        return actors, before, beside
    for other in range(first, end):
        start = _first_at_least(followings.accounts, start, stop, accounts[other])
        if start < stop and followings.accounts[start] == accounts[other]:
            actors += 1
            before += times[other] < times[row]
            beside += times[other] == times[row]
    return actors, before, beside


@inline
def _first_at_least(values: Int32s | Int64s, low: int, high: int, wanted: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if values[np.uint64(middle)] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
