"""How long a suggestion takes over HTTP, through a whole campaign on ego-Twitter.

    python -m benchmarks.campaign_latency [--p 0.001 0.01 0.1 weighted] [--budget 200] [--busy]

Each suggested account follows back with the chance that the paper's `ratio` rule gives it. Every
request comes after a new outcome, so none can be answered from an earlier reply. With --busy, a
study keeps all cores at work meanwhile. Fails if a warm suggestion takes 200 ms.
"""

import argparse
import random
import tempfile
import time
from typing import Any

import httpx
import numpy as np

from benchmarks.measure import hardware, markdown_table, reference_graph
from tests.support.server import running_server

LIMIT_SECONDS = 0.2
COLUMNS = ["p", "First suggestion", "Warm suggestions", "Median", "p99", "Slowest"]


def run_campaign(http: httpx.Client, scenario: dict[str, Any]) -> list[float]:
    """The seconds of each suggestion. The first includes drawing the samples."""
    url = http.post("/v1/campaigns", json=scenario).raise_for_status().headers["location"]
    coins, seconds = random.Random(0), []
    while True:
        start = time.perf_counter()
        suggested = http.get(f"{url}/next").raise_for_status().json()["items"]
        if not suggested:
            http.delete(url).raise_for_status()
            return seconds
        seconds.append(time.perf_counter() - start)
        outcome = "accepted" if coins.random() < suggested[0]["follow_back"] else "declined"
        answer = {"account": suggested[0]["account"], "outcome": outcome}
        http.post(f"{url}/outcomes", json=answer).raise_for_status()


def probability(text: str) -> float | str:
    return text if text.isalpha() else float(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--p", nargs="+", type=probability, default=[0.001, 0.01, 0.1, "weighted"])
    parser.add_argument("--budget", type=int, default=200)
    parser.add_argument("--busy", action="store_true")
    options = parser.parse_args()

    rows, slowest = [], 0.0
    with tempfile.TemporaryDirectory() as data, running_server(data) as server:
        edges = reference_graph("ego-twitter.txt.gz").read_bytes()
        graph = server.upload(edges, direction="follows")
        server.result(server.submit(graph, 0.001, budget=1, samples=2))  # kernels are compiled
        if options.busy:
            server.submit(graph, [0.1] * 32, strategies=["degree"], samples=1_000_000)
        for p in options.p:
            scenario = {"graph": graph, "model": {"p": p}, "budget": options.budget}
            first, *warm = run_campaign(server.http, scenario | {"follow_back": "ratio"})
            figures = [f"{1000 * s:.1f} ms" for s in np.percentile(warm, [50, 99, 100])]
            rows.append([p, f"{first:.2f} s", len(warm), *figures])
            slowest = max(slowest, *warm)
    print(hardware(), markdown_table(COLUMNS, rows), sep="\n\n")
    if slowest >= LIMIT_SECONDS:
        raise SystemExit(f"A warm suggestion took {1000 * slowest:.0f} ms.")


if __name__ == "__main__":
    main()
