"""Run reachcurve beside its peers, and print Markdown tables. Progress goes to standard error.

pynetim and CyNetDiff come with `pip install '.[bench]'`. The other peers run if you give the
paths of their programs. Use an otherwise idle machine. The large rows take about half an hour,
10 GB of memory and 8 GB of disk.
"""

import argparse
import os
import sys
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import hardware
from benchmarks.peers.choosing import Field, choosing_tables, compare_choosing
from benchmarks.peers.records import Records
from benchmarks.peers.rows import BUDGET, GENERATED_ARCS, ROWS
from benchmarks.peers.scoring import scoring_table
from benchmarks.peers.variants import variants_table
from benchmarks.real_graphs import load_real_graph
from benchmarks.scale import kept_graph

_LIBRARIES = ("pynetim", "cynetdiff")
_PROGRAMS = {
    "pmc": "`benchmark` of todo314/pruned-monte-carlo",
    "subsim": "`subsim` of qtguo/subsim",
    "pacim": "`IM` of ucrparlay/Influence-Maximization",
}
_VARIANT_ROWS = {
    f"variants-{name}": row.p
    for name, row in ROWS.items()
    if (row.graph, row.budget) == ("ego-twitter", BUDGET)
}
_ALL_ROWS = [*ROWS, "scoring", *_VARIANT_ROWS]


def main() -> None:
    options = _parse_arguments()
    with TemporaryDirectory() as scratch:
        _compare(options, options.keep or Path(scratch))


def _compare(options: argparse.Namespace, keep: Path) -> None:
    libraries = [] if options.ours_only else [name for name in _LIBRARIES if find_spec(name)]
    programs = {name: None if options.ours_only else getattr(options, name) for name in _PROGRAMS}
    (folder := keep / "peers").mkdir(parents=True, exist_ok=True)
    field = Field(
        **programs,
        pynetim="pynetim" in libraries,
        search=options.search,
        folder=folder,
        records=Records(folder / "records.jsonl"),
    )
    versions = ", ".join(f"{name} {version(name)}" for name in ("reachcurve", *libraries))
    print(f"{hardware()}; {versions}. Seeds: {options.seeds}.")
    if absent := [n for n in (*_LIBRARIES, *_PROGRAMS) if not (n in libraries or programs.get(n))]:
        print(f"Not run: {', '.join(absent)}.")

    graph = cache(load_real_graph)
    results = []
    for row in (ROWS[name] for name in options.rows if name in ROWS):
        print(row.title, file=sys.stderr)
        on = kept_graph(GENERATED_ARCS, keep) if row.is_large else graph(row.graph)
        results.append(compare_choosing(row, on, field, options.seeds))
    if results:
        print(f"\n{choosing_tables(results)}", flush=True)
    if "scoring" in options.rows:
        table = scoring_table(
            graph("ego-twitter"), options.seeds, cynetdiff="cynetdiff" in libraries
        )
        print(f"\n{table}", flush=True)
    if ps := [p for name, p in _VARIANT_ROWS.items() if name in options.rows]:
        print(f"\n{variants_table(graph('ego-twitter'), ps, options.seeds)}")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.peers", description=__doc__)
    for name, program in _PROGRAMS.items():
        parser.add_argument(f"--{name}", type=_program, metavar="PATH", help=program)
    parser.add_argument(
        "--rows",
        nargs="+",
        choices=_ALL_ROWS,
        default=_ALL_ROWS,
        metavar="ROW",
        help=f"any of {', '.join(_ALL_ROWS)} (default: all)",
    )
    parser.add_argument("--ours-only", action="store_true", help="run no peer")
    parser.add_argument("--seeds", type=int, default=5, help="runs to a median (default: 5)")
    parser.add_argument(
        "--search",
        action="store_true",
        help="climb each peer's ladder from the bottom, not from the setting that was last best",
    )
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="for the generated graph and the peers' runs, which a later call then reuses",
    )
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    return options


def _program(text: str) -> Path:
    path = Path(text).resolve()
    if not (path.is_file() and os.access(path, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return path


if __name__ == "__main__":
    main()
