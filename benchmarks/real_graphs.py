"""The real graphs that benchmarks read in place, and the lists that they compare on them."""

from typing import Any

import numpy as np

import reachcurve
from benchmarks.measure import reference_graph
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Int32s
from reachcurve.schema.graphs import Direction
from reachcurve.schema.results import Panel

FILES: dict[str, tuple[str, Direction]] = {
    "ego-twitter": ("ego-twitter.txt.gz", "follows"),
    "higgs": ("higgs-retweet.edgelist.gz", "follows"),
    "congress": ("congress.edgelist.gz", "flows"),
    "nethept": ("nethept-wc-directed.txt.gz", "flows"),
    "epinions": ("epinions-symmetrized.txt.gz", "flows"),
    "github": ("github-mutual-follow.csv.gz", "undirected"),
}


def load_real_graph(name: str) -> Graph:
    filename, direction = FILES[name]
    return reachcurve.load(reference_graph(filename), direction=direction, name=name)


def most_followed(graph: Graph, count: int) -> Int32s:
    """The degree strategy's list, worked out without the product."""
    return np.argsort(-np.diff(graph.followers.offsets), kind="stable")[:count].astype(np.int32)


def greedy_panel(graph: Graph, p: float | str, budget: int, **options: Any) -> Panel:
    return reachcurve.run(graph, p=p, budget=budget, strategies=["greedy"], **options).panels[0]


def chosen_accounts(graph: Graph, panel: Panel) -> Int32s:
    return graph.ids.find(panel.curves[0].accounts or [])
