"""Write one direction of the adjacency from arcs that arrive in order."""

from collections.abc import Mapping

import numpy as np

from reachcurve.io.build.counts import CountWriter
from reachcurve.io.build.sorting import Arcs
from reachcurve.io.build.writing import ArrayFile
from reachcurve.runtime.arrays import Int32s, Int64s

_ARCS_PER_SHARD = 1 << 24
_FEWEST_SHARDS = 4  # so that even a small graph spreads over a few workers or devices
_HALF = np.uint64(32)


class AdjacencyWriter:
    def __init__(self, files: Mapping[str, ArrayFile], side: str, accounts: int) -> None:
        self.arcs = 0
        self._accounts = files[f"{side}.accounts"]
        self._probabilities = files[f"{side}.probabilities"]
        self._counts = CountWriter(files[f"{side}.counts"].append)
        self._offsets = files[f"{side}.offsets"]
        self._degrees = np.zeros(accounts + 1, np.int64)  # account u's is at u + 1

    def append(self, arcs: Arcs) -> None:
        self._accounts.append(arcs.keys.astype(np.uint32).view(np.int32))
        self._probabilities.append(arcs.probabilities)
        self._counts.append(arcs.counts, len(arcs.keys))
        first, last = arcs.keys[[0, -1]] >> _HALF
        starts = arcs.keys.searchsorted(np.arange(first, last + 2, dtype=np.uint64) << _HALF)
        self._degrees[first + 1 : last + 2] += np.diff(starts)
        self.arcs += len(arcs.keys)

    def finish(self) -> Int64s:
        """Write the offsets, and return them."""
        offsets = np.cumsum(self._degrees, out=self._degrees)
        self._offsets.append(offsets)
        return offsets


def reverse(arcs: Arcs) -> Arcs:
    keys = np.empty_like(arcs.keys)
    halves, swapped = arcs.keys.view(np.uint32), keys.view(np.uint32)
    swapped[0::2], swapped[1::2] = halves[1::2], halves[0::2]
    return arcs._replace(keys=keys)


def shard_starts(offsets: Int64s) -> list[int]:
    """Cut the accounts into ranges of about equally many arcs. No account is split."""
    accounts, arcs = len(offsets) - 1, int(offsets[-1])
    shards = max(_FEWEST_SHARDS, -(-arcs // _ARCS_PER_SHARD))
    cuts = offsets.searchsorted([arcs * shard // shards for shard in range(shards)])
    return sorted({*cuts.tolist(), accounts})


def largest_degrees(offsets: Int64s, count: int) -> Int32s:
    """The accounts with most neighbours, ties to the smaller; none that has no neighbour."""
    degrees = np.diff(offsets)
    degrees.partition(position := max(len(degrees) - count, 0))
    least = max(int(degrees[position]), 1)
    np.subtract(offsets[1:], offsets[:-1], out=degrees)
    chosen = np.append(np.flatnonzero(degrees > least), np.flatnonzero(degrees == least)[:count])
    return chosen[np.lexsort((chosen, -degrees[chosen]))][:count].astype(np.int32)
