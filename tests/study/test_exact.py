"""Seven-account cases whose curves and optima were enumerated without live arcs."""

import json
from math import e
from pathlib import Path

import pytest

import reachcurve
from tests.support.graphs import graph_of
from tests.support.reference import curve_named

LINES = Path(__file__).with_name("exact_cases.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]


def standard_error(curve, index):
    return (curve.high[index] - curve.mean[index]) / 1.96


@pytest.mark.parametrize("number", range(56))
def test_exact_case(number):
    case = CASES[number]
    graph = graph_of(case["arcs"], accounts="abcdefg")
    given = curve_named(reachcurve.run(graph, **case["study"], samples=40_000), "given")
    for index, exact in enumerate(case["given"]):
        assert abs(given.mean[index] - exact) <= 4 * standard_error(given, index) + 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pruned", "reverse"])
@pytest.mark.parametrize("number", [at for at, case in enumerate(CASES) if "optimum" in case])
def test_greedy_and_its_certificate_against_the_optimum(number, method):
    case = CASES[number]
    graph = graph_of(case["arcs"], accounts="abcdefg")
    for budget, optimum in enumerate(case["optimum"], 1):
        study = case["study"] | {"budget": budget, "lists": {}, "strategies": ["greedy"]}
        [panel] = reachcurve.run(graph, **study, method=method, samples=20_000).panels
        reach, noise = panel.curves[0].mean[-1], 4 * standard_error(panel.curves[0], -1)
        assert panel.method == method
        assert (1 - 1 / e) * optimum <= reach <= optimum + noise + 1e-8
        assert panel.certificate.optimum_at_most >= optimum
        assert 0.85 < panel.certificate.ratio <= (reach + noise) / optimum
