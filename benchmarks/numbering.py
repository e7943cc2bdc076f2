"""What the order of the accounts' numbers does to the time of choosing.

    python -m benchmarks.numbering [--arcs 100M] [--keep FOLDER]

A generated graph numbers each community and each circle together, which is about the best order for
the cache. Shuffling its numbers gives the worst. The gap is the most that renumbering could gain.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.measure import hardware, markdown_table
from benchmarks.peers.ours import timed_choice
from benchmarks.peers.rows import BUDGET
from benchmarks.scale import arcs_in, kept_graph
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Int64s, account_array, frozen
from reachcurve.runtime.resources import usable_cores
from reachcurve.schema.requests import Study

PS = (0.007, 0.1, "weighted")
PRUNED_GRAPHS = 8  # or at p = 0.1, one order would stop at 4 by chance


def renumbered(graph: Graph, order: Int64s) -> Graph:
    """Account `order[i]` becomes i. Only the arcs are renumbered, and they are held in memory."""
    offsets, followers, none = graph.followers
    arcs = np.ones(graph.arcs, np.bool_), followers, offsets
    flows = sparse.csr_array(arcs, shape=(graph.accounts, graph.accounts))
    followings = flows[order][:, order].tocsc()
    forwards, backwards = (
        Adjacency(frozen(each.indptr.astype(np.int64)), account_array(each.indices), none)
        for each in (followings.tocsr(), followings)
    )
    return replace(graph, followers=forwards, followings=backwards)


def seconds_to_choose(graph: Graph, p: float | str) -> str:
    """The faster of two runs of one seed, since the first may load kernels."""
    fields = {"model": {"p": p}, "budget": BUDGET, "min_samples": PRUNED_GRAPHS}
    study = Study.model_validate({"graph": graph.info.id, **fields})
    return f"{min(timed_choice(graph, study, usable_cores()).seconds for _ in range(2)):.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=arcs_in, default="100M")
    parser.add_argument("--keep", type=Path, help="a folder for the generated graph")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        graph = kept_graph(options.arcs, options.keep or Path(scratch))
        shuffled = np.random.default_rng(0).permutation(graph.accounts)
        most_followed = np.argsort(-np.diff(graph.followers.offsets)[shuffled], kind="stable")
        for name, order in {
            "As generated": np.arange(graph.accounts),
            "Shuffled": shuffled,
            "Shuffled, then by followers": shuffled[most_followed],
        }.items():
            other = renumbered(graph, order)
            rows.append([name, *(seconds_to_choose(other, p) for p in PS)])
    print(f"{hardware()}\n\n{markdown_table(['Order', *(f'p = {p}' for p in PS)], rows)}")


if __name__ == "__main__":
    main()
