"""What the comparison asks of a tool that chooses accounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Int32s


@dataclass(frozen=True)
class Task:
    """Choose `budget` accounts for the most retweets, when everyone follows back."""

    graph: Graph
    p: float | str
    budget: int

    def arcs(self) -> tuple[Int32s, Int32s]:
        """Sources and targets, the way posts flow."""
        offsets, followers, _ = self.graph.followers
        accounts = np.arange(self.graph.accounts, dtype=np.int32)
        return np.repeat(accounts, np.diff(offsets)), followers


class Choice(NamedTuple):
    accounts: Sequence[int]  # empty if the tool gave up
    seconds: float  # of choosing alone, without loading
    memory: int = 0  # the process's peak, with the graph; 0 if it is not known


class Peer(Protocol):
    name: str
    unit: str  # what a setting counts
    ladder: Sequence[float]  # its settings, from the cheapest up

    def choose(self, setting: float, seed: int) -> Choice: ...


def half_doublings(first: int, count: int) -> list[int]:
    """1, 1.5, 2, 3, 4, 6… times `first`: fine enough that a peer wastes at most a third."""
    return [(first * (2 + step % 2) << step // 2) // 2 for step in range(count)]
