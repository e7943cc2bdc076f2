"""How long plain-text ego-Twitter takes to import, in a warm process and in a fresh one.

python -m benchmarks.import_speed [--repeats 7]
"""

import argparse
import gzip
import statistics
import tempfile
import time
from pathlib import Path

import reachcurve
from benchmarks.measure import hardware, markdown_table, measure, reference_graph
from reachcurve.runtime.resources import format_size


def seconds_to_import(path: Path) -> float:
    start = time.perf_counter()
    graph = reachcurve.load(path, direction="follows")
    seconds = time.perf_counter() - start
    if (graph.accounts, graph.arcs) != (81_306, 1_768_135):
        raise SystemExit(f"{graph} is not ego-Twitter.")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = range(parser.parse_args().repeats)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ego-twitter.txt"
        path.write_bytes(gzip.decompress(reference_graph("ego-twitter.txt.gz").read_bytes()))
        seconds_to_import(path)  # compiles, if nothing has yet
        fresh = [measure(seconds_to_import, path) for _ in repeats]
        timings = {
            "warm": [seconds_to_import(path) for _ in repeats],
            "fresh, loading its libraries": [step.value for step in fresh],
        }

    print(f"{hardware()}\n")
    rows = [
        [name, *(f"{pick(seconds):.2f} s" for pick in (statistics.median, min, max))]
        for name, seconds in timings.items()
    ]
    print(markdown_table(["Process", "Median", "Fastest", "Slowest"], rows))
    print(f"\nPeak memory: {format_size(max(step.peak_memory for step in fresh))}")


if __name__ == "__main__":
    main()
