"""The simple orders that greedy is measured against."""

import numpy as np

from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Floats, Int32s, account_array


def by_degree(graph: Graph, candidates: Int32s, follow_back: Floats | None, count: int) -> Int32s:
    """The first `count` by followers, times any follow-back chance; ties go to smaller ids."""
    score = np.diff(graph.followers.offsets)[candidates].astype(np.float64)
    if follow_back is not None:
        # Rounded, or followers·(followings / (followers + 100)) would split exact ties.
        score = np.round(score * follow_back[candidates], 9)
    if count < len(candidates):
        contenders = np.flatnonzero(score >= np.partition(score, -count)[-count])
        candidates, score = candidates[contenders], score[contenders]
    return account_array(candidates[np.argsort(-score, kind="stable")[:count]])
