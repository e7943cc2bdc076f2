"""How long `reachcurve run` takes from file to table, and how long the first run ever takes.

    python -m benchmarks.cli_time [--runs 7] [--file FILE] [--warm-only]

Each run is a new process: start-up, import of ego-Twitter, a study at p = 0.01 with K = 200, and
the printed table. The first one starts from an empty NUMBA_CACHE_DIR, and the others use what it
left there. `--warm-only` uses the usual cache instead.
"""

import argparse
import gzip
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import hardware, markdown_table, reference_graph

COMMAND = str(Path(sys.executable).with_name("reachcurve"))
STUDY = ["--direction", "follows", "--p", "0.01", "--budget", "200"]


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    compiled: bool


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(arguments: list[str], environment: dict[str, str]) -> Run:
    start, cpu_start = time.perf_counter(), children_cpu_seconds()
    done = subprocess.run([COMMAND, *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, cpu_seconds = time.perf_counter() - start, children_cpu_seconds() - cpu_start
    return Run(seconds, cpu_seconds, "Compiling kernels" in done.stderr)


def row(title: str, runs: list[Run]) -> list[object]:
    seconds = [run.seconds for run in runs]
    return [
        title,
        f"{statistics.median(seconds):.2f}",
        f"{min(seconds):.2f} to {max(seconds):.2f}",
        f"{statistics.median(run.cpu_seconds for run in runs):.2f}",
        f"{sum(run.compiled for run in runs)} of {len(runs)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--file", type=Path, help="rows `a follows b`, in place of ego-Twitter")
    parser.add_argument("--warm-only", action="store_true")
    options = parser.parse_args()
    files = [options.file or reference_graph("ego-twitter.txt.gz")]

    with tempfile.TemporaryDirectory() as folder:
        if files[0].suffix == ".gz":
            files.append(Path(folder, files[0].stem))
            files[1].write_bytes(gzip.decompress(files[0].read_bytes()))
        environment = dict(os.environ)
        if not options.warm_only:
            environment["NUMBA_CACHE_DIR"] = str(Path(folder, "kernels"))
        first = timed(["run", str(files[0]), *STUDY], environment)
        rows = [] if options.warm_only else [row("first run ever", [first])]
        commands = {f"run {file.name}": ["run", str(file), *STUDY] for file in files}
        for title, arguments in (commands | {"--help": ["--help"]}).items():
            rows.append(row(title, [timed(arguments, environment) for _ in range(options.runs)]))
    header = ["Command", "Median s", "Range", "CPU s", "Runs that said they compile"]
    print(f"{hardware()}\n\n{markdown_table(header, rows)}")


if __name__ == "__main__":
    main()
