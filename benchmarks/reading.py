"""How fast, and in how much memory, the readers turn a file into rows. No graph is built.

    python benchmarks/reading.py [--rows 20000000] [FILE ...]

Writes one random edge list in several forms, and reads each of them, and each FILE, in a fresh
process. Times are the best of three passes; peak memory includes the interpreter and libraries.
"""

import argparse
import gzip
import multiprocessing
import resource
import shutil
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from reachcurve.io.formats.reading import read_rows
from reachcurve.schema.graphs import ImportOptions

ROWS_AT_ONCE = 1_000_000


def random_rows(rows: int) -> Iterator[pl.DataFrame]:
    random = np.random.default_rng(0)
    for start in range(0, rows, ROWS_AT_ONCE):
        size = min(ROWS_AT_ONCE, rows - start)
        ends = random.integers(0, 20_000_000, (2, size))
        yield pl.DataFrame({"a": ends[0], "b": ends[1], "p": random.random(size).round(4)})


def write_forms(folder: Path, rows: int) -> list[Path]:
    import pyarrow.parquet

    names = ["numbers.txt", "probabilities.csv", "handles.csv", "numbers.parquet", "numbers.txt.gz"]
    numbers, probabilities, handles, parquet, packed = (folder / name for name in names)
    schema = next(random_rows(1)).drop("p").to_arrow().schema
    with pyarrow.parquet.ParquetWriter(parquet, schema) as writer:
        for frame in random_rows(rows):
            named = frame.select(pl.format("user_{}", end).alias(end) for end in "ab")
            forms = {numbers: frame.drop("p"), probabilities: frame, handles: named}
            for path, form in forms.items():
                with path.open("ab") as file:
                    separator = " " if path is numbers else ","
                    form.write_csv(file, include_header=False, separator=separator)
            writer.write_table(frame.drop("p").to_arrow())
    with numbers.open("rb") as plain, gzip.open(packed, "wb", compresslevel=1) as file:
        shutil.copyfileobj(plain, file)
    return [folder / name for name in names]


def measure(path: Path) -> str:
    passes = []
    for _ in range(3):
        wall, cpu = time.perf_counter(), time.process_time()
        with read_rows(path, ImportOptions(direction="follows")) as source:
            rows = sum(len(batch.first) for batch in source.batches)
        passes.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = min(passes)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    speed = rows / wall / 1e6
    return f"| {path.name} | {rows:,} | {wall:.2f} | {cpu:.2f} | {speed:.1f} | {peak:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("files", nargs="*", type=Path)
    arguments = parser.parse_args()
    print("| File | Rows | Seconds | CPU seconds | Million rows a second | Peak MB |")
    print("|---|---|---|---|---|---|")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
    ):
        forms = fresh.submit(write_forms, Path(folder), arguments.rows).result()
        for line in fresh.map(measure, [*forms, *arguments.files]):
            print(line, flush=True)


if __name__ == "__main__":
    main()
