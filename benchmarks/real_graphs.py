"""The real graphs that the benchmarks read in place, from the folder in REACHCURVE_TEST_DATA."""

import os
from pathlib import Path

import numpy as np

import reachcurve
from reachcurve.arrays import Int32s
from reachcurve.graph.graph import Graph
from reachcurve.graph_spec import Direction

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
    path = Path(os.environ.get("REACHCURVE_TEST_DATA", "../shared/data"), "graphs", filename)
    if not path.is_file():
        raise SystemExit(f"{path} is missing: set REACHCURVE_TEST_DATA to the folder above graphs/")
    return reachcurve.load(path, direction=direction, name=name)


def most_followed(graph: Graph, count: int) -> Int32s:
    """The degree strategy's list, worked out without the product."""
    return np.argsort(-np.diff(graph.followers.offsets), kind="stable")[:count].astype(np.int32)
