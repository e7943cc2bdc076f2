"""The paper's four-panel sweep on ego-Twitter, through a real server: time, memory and reach.

    python -m benchmarks.sweep

Fails if it takes 30 s or 2 GB, or if degree or greedy misses its reference value.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from math import hypot

import psutil

import reachcurve
from benchmarks.measure import hardware, markdown_table, reference_graph
from benchmarks.real_graphs import load_real_graph
from benchmarks.scale import BUDGET, SWEEP
from benchmarks.simulator import mean_retweets
from reachcurve.runtime.resources import format_size
from tests.support.server import running_server

LIMIT_SECONDS, LIMIT_BYTES = 30, 2e9
# From an independent simulator: degree's retweets ± 95%, and 99.5% of the best list known.
DEGREE = [(215.9, 0.1), (365.7, 0.4), (3_042, 2), (39_350, 11)]
BARS = [0, 364.3, 3_254, 40_330]
CASCADES = [2000, 20_000, 10_000, 300]
COLUMNS = ["p", "Method", "Choosing", "Greedy", "Scored apart", "Degree", "Random", "Certificate"]


def resident(server: psutil.Process) -> int:
    """Of the server and all its workers, mapped files and shared libraries included."""
    return sum(each.memory_info().rss for each in [server, *server.children(recursive=True)])


def main() -> None:
    with tempfile.TemporaryDirectory() as data, running_server(data) as server:
        client = reachcurve.Client(server.url, progress=False)
        stored = client.upload(reference_graph("ego-twitter.txt.gz"), direction="follows")
        client.run(stored, p=0.01, budget=1, samples=2)  # waits for the worker to be warm
        process, peak, start = psutil.Process(server.process.pid), 0, time.perf_counter()
        with ThreadPoolExecutor(1) as thread:
            study = thread.submit(client.run, stored, p=SWEEP, budget=BUDGET)
            while not wait([study], 0.05).done:
                peak = max(peak, resident(process))
        seconds = time.perf_counter() - start

    graph, rows, passed = load_real_graph("ego-twitter"), [], True
    for panel, (mean, half), bar, cascades in zip(
        study.result().panels, DEGREE, BARS, CASCADES, strict=True
    ):
        greedy, degree, random = panel.curves
        [apart] = mean_retweets(graph, panel.p, [greedy.accounts], cascades)
        margin = hypot(half, degree.high[-1] - degree.mean[-1])
        passed &= apart >= bar and abs(degree.mean[-1] - mean) <= margin
        reaches = [greedy.mean[-1], apart, degree.mean[-1], random.mean[-1]]
        rows.append(
            [panel.p, panel.method, f"{panel.seconds.selection:.2f} s"]
            + [f"{reach:,.1f}" for reach in reaches]
            + [f"{panel.certificate.ratio:.2f}"]
        )
    print(f"{hardware()}\n{stored.accounts:,} accounts, {stored.arcs:,} arcs")
    print(f"Sweep: {seconds:.1f} s, {format_size(peak)}\n\n{markdown_table(COLUMNS, rows)}")
    raise SystemExit(not (passed and seconds < LIMIT_SECONDS and peak < LIMIT_BYTES))


if __name__ == "__main__":
    main()
