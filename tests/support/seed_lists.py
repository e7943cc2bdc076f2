"""Lists for `Sampler.score`."""

import numpy as np

from reachcurve.diffusion.follow_back import FollowBackCoins
from reachcurve.diffusion.seed_lists import Order, Realizations, SeedLists
from reachcurve.diffusion.trace import NOBODY
from reachcurve.runtime.arrays import account_array, frozen

KINDS = ("given", "shuffled", "fixed")


def lists_of(
    graph, count, kinds=KINDS, steps=11, *, size=1, followers=(), hub=None, dynamic=True, orders=1
):
    """The lists, and `count` realizations. Given lists have gaps and repeats, some accounts
    decline, some followers do not retweet, and the fixed order runs out."""
    random, accounts = np.random.default_rng(2), graph.accounts
    everyone = account_array(random.permutation(accounts))
    rules = {
        "given": None,
        "shuffled": Order(everyone, 1, np.uint64(3)),
        "fixed": Order(everyone[:steps], min(steps, accounts), np.uint64(3)),
    }
    counts = tuple(1 if kind == "fixed" else orders for kind in kinds)
    shape = count * size, orders * kinds.count("given"), steps
    given = (accounts * random.random(shape) ** 3).astype(np.int32)
    given[random.random(shape) < 0.15] = NOBODY
    lists = SeedLists(
        orders=tuple(map(rules.get, kinds)),
        counts=counts,
        hub=hub,
        budget=steps,
        followers=account_array(followers),
        coins=FollowBackCoins(frozen(random.random(accounts)), np.uint64(4), size, dynamic),
        first_hop=0.8,
        first_hop_stream=np.uint64(5),
        attempts=2.0 * steps,
    )
    return lists, Realizations(range(5 * size, (5 + count) * size), size, frozen(given))
