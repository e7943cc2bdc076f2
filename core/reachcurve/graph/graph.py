"""A follower graph, held as memory-mapped adjacency in both directions.

Accounts are numbered 0…n−1 in the order of their ids, so a tie that goes to the smaller number
goes to the smaller id. Each account's neighbours are sorted, without loops or repeats.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from reachcurve.graph.account_table import AccountTable
from reachcurve.runtime.arrays import Float32s, Int32s, Int64s, UInt32s
from reachcurve.schema.graphs import GraphInfo


class Adjacency(NamedTuple):
    """Account u's neighbours are `accounts[offsets[u]:offsets[u + 1]]`.

    All three are plain, read-only, C-contiguous ndarrays, so that kernels compile once.
    """

    offsets: Int64s
    accounts: Int32s
    probabilities: Float32s  # one an arc, or empty


class IdTable(Protocol):
    def labels(self, accounts: Int32s) -> list[str]:
        """The ids of these account numbers."""

    def find(self, labels: Sequence[str]) -> Int32s:
        """The account numbers of these ids; −1 for an unknown one."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An immutable follower graph. Make one with `reachcurve.load`."""

    info: GraphInfo
    folder: Path
    fingerprint: str  # equal for equal arcs, probabilities and counts
    followers: Adjacency  # the way posts flow
    followings: Adjacency
    shard_starts: Int64s  # shard i holds the followers of accounts shard_starts[i]…[i + 1] − 1
    ids: IdTable
    probability_refusal: str | None  # why `p: "column"` cannot be used
    # How often each arc was seen, in the order of its adjacency; empty if every count is 1.
    follower_counts: UInt32s
    following_counts: UInt32s
    account_table: AccountTable  # without columns if the graph has none

    @property
    def accounts(self) -> int:
        return self.info.accounts

    @property
    def arcs(self) -> int:
        return self.info.arcs

    def __repr__(self) -> str:
        return f"<Graph {self.info.name!r}: {self.accounts:,} accounts, {self.arcs:,} arcs>"
