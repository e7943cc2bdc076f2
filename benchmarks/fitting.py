"""Fitting p: backtests on three public logs, and the time and memory of a large simulated one.

    python -m benchmarks.fitting backtests [--plots FOLDER]
    python -m benchmarks.fitting scale [--arcs 100M] [--rows 10M] [--graph FOLDER]

The large log has a known p and omits unreposted posts. It is fitted from shuffled rows of text
with ISO dates, the dearest form to take in. Reading those rows from Parquet is part of the time.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

import reachcurve
from benchmarks.measure import hardware, markdown_table, measure, reference_graph
from benchmarks.scale import arcs_in, generate, store
from reachcurve.graph.graph import Graph
from reachcurve.io.ring import ring
from reachcurve.report.fit_result import fit_result
from reachcurve.report.fit_tables import comparison
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.schema.fits import FitOptions, RepostFit
from reachcurve.study.fitting.reposts import fit_reposts
from reachcurve.study.regime import thresholds_of

LOGS = ("twitter-small", "android", "ciao")
POSTS_AT_ONCE = 20_000
SHARE_OF_CRITICAL_P = 0.5


def backtests(options: argparse.Namespace) -> None:
    for name in LOGS:
        folder = reference_graph(f"../reposts/{name}/follows.csv.gz").parent
        graph = reachcurve.load(folder / "follows.csv.gz", direction="follows")
        rows = pl.read_csv(folder / "reposts.csv.gz")
        fit = fit_result(fit_reposts(graph, [rows], FitOptions(), resources=Resources()))
        columns = comparison(fit)
        cells = zip(*(column.cells for column in columns), strict=True)
        print(f"## {name}", fit.summary(), *fit.warnings, sep="\n\n", end="\n\n")
        print(markdown_table([column.title for column in columns], cells), end="\n\n")
        if options.plots:
            options.plots.mkdir(parents=True, exist_ok=True)
            fit.plot(options.plots / f"{name}.png")


def cascades(graph: Graph, p: float, random: np.random.Generator) -> tuple[Int64s, Int64s, Int64s]:
    """The post, account and step of each row, for many posts at once and without the product."""
    offsets, followers, _ = graph.followers
    authors = followers[random.integers(graph.arcs, size=POSTS_AT_ONCE)]
    waves = [np.arange(POSTS_AT_ONCE) * graph.accounts + authors]
    while len(waves[-1]):
        posts, accounts = np.divmod(waves[-1], graph.accounts)
        degrees = offsets[accounts + 1] - offsets[accounts]
        # An arc that gets at least one of a Poisson number of hits is live with chance p.
        hits = np.arange(len(posts)).repeat(random.poisson(-np.log1p(-p) * degrees))
        reached = followers[offsets[accounts[hits]] + random.integers(degrees[hits])]
        waves.append(np.setdiff1d(posts[hits] * graph.accounts + reached, np.concatenate(waves)))
    posts, accounts = np.divmod(np.concatenate(waves), graph.accounts)
    return posts, accounts, np.arange(len(waves)).repeat([len(wave) for wave in waves])


def write_log(folder: Path, path: Path, rows: int) -> float:
    """Returns the true p."""
    graph, random = reachcurve.load(folder), np.random.default_rng(0)
    p = float(f"{SHARE_OF_CRITICAL_P * thresholds_of(graph).directed:.2g}")
    frames: list[pl.DataFrame] = []
    while sum(map(len, frames)) < rows:
        posts, accounts, steps = cascades(graph, p, random)
        frame = pl.DataFrame(
            {"account": accounts, "post": posts + len(frames) * POSTS_AT_ONCE, "step": steps}
        )
        frames.append(frame.filter(pl.len().over("post") > 1))
    labels = pl.Series(graph.ids.labels(np.arange(graph.accounts, dtype=np.int32)))
    log = pl.concat(frames).sample(fraction=1, shuffle=True, seed=0)
    seconds = 1_600_000_000 + 10 * pl.col("post") + 60 * pl.col("step")
    log.select(
        account=labels.gather(log["account"]),
        post=(pl.col("post") + 1_300_000_000_000_000_000).cast(pl.String),
        time=pl.from_epoch(seconds).dt.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    ).write_parquet(path)
    return p


def fit_log(folder: Path, path: Path, memory_limit: str) -> RepostFit:
    batches = (pl.DataFrame(batch) for batch in pq.ParquetFile(path).iter_batches())
    resources = Resources.of(memory_limit=memory_limit)
    return fit_reposts(reachcurve.load(folder), batches, FitOptions(), resources=resources)


def compile_kernels() -> None:
    log = pl.DataFrame({"account": [0, 1, 0, 1], "post": [0, 0, 1, 1], "time": [0, 1, 2, 3]})
    graph = ring(8, strides=range(1, 3))
    fit_reposts(graph, [log], FitOptions(correction=False), resources=Resources())


def scale(options: argparse.Namespace) -> None:
    measure(compile_kernels)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder, log = options.graph or scratch / "graph", scratch / "log.parquet"
        if not folder.exists():
            measure(generate, scratch / "parts", options.arcs)
            measure(store, scratch / "parts", folder, "12GB")
        p = measure(write_log, folder, log, options.rows).value
        step = measure(fit_log, folder, log, options.memory_limit)
        fit, arcs = step.value, reachcurve.load(folder).arcs
    row = {
        "Arcs": f"{arcs:,}",
        "Rows": f"{fit.log.rows:,}",
        "Posts": f"{fit.log.posts:,}",
        "True p": p,
        "Fitted": f"{fit.p.mean:.4g} ({fit.p.low:.4g} to {fit.p.high:.4g})",
        "Uncorrected": f"{fit.uncorrected_p:.4g}",
        "Time": f"{step.seconds:.1f} s",
        "Memory": format_size(step.peak_memory),
    }
    print(f"{hardware()}; memory limit {options.memory_limit}; {step.cpu_seconds:.1f} s of CPU\n")
    print(markdown_table(list(row), [list(row.values())]))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    public = commands.add_parser("backtests")
    public.add_argument("--plots", type=Path, help="a folder for a PNG of each")
    public.set_defaults(run=backtests)
    large = commands.add_parser("scale")
    large.add_argument("--arcs", type=arcs_in, default="100M")
    large.add_argument("--rows", type=arcs_in, default="10M")
    large.add_argument("--graph", type=Path, help="a stored graph; generated there if missing")
    large.add_argument("--memory-limit", default="1GB")
    large.set_defaults(run=scale)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
