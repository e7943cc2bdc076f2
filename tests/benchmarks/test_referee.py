"""The simulator that scores every benchmark's lists, and the search for a peer's best setting."""

import numpy as np
import pytest

import reachcurve
from benchmarks.peers.contender import Choice, Task
from benchmarks.peers.race import Race, Trial
from benchmarks.peers.records import Records
from benchmarks.simulator import mean_retweets, simulate


@pytest.fixture(scope="module")
def diamond(tmp_path_factory):
    path = tmp_path_factory.mktemp("diamond") / "arcs.txt"
    path.write_text("0 1 0.2\n0 2 0.7\n1 3 0.9\n2 3 0.4\n")
    return reachcurve.load(path, direction="flows")


@pytest.mark.parametrize(
    ("p", "exact"),
    [
        (0.3, 1 + 0.3 + 0.3 + 1 - (1 - 0.09) ** 2),
        ("weighted", 3 + 1 - 0.5**2),
        ("column", 1 + 0.2 + 0.7 + 1 - (1 - 0.18) * (1 - 0.28)),
    ],
)
def test_means_are_the_exact_ones(diamond, p, exact):
    assert mean_retweets(diamond, p, [["0"]], 100_000)[0] == pytest.approx(exact, abs=0.015)


def test_a_list_meets_the_same_coins_in_any_company_and_on_any_threads(diamond):
    alone = simulate(diamond, 0.5, [[0]], 101, threads=1)
    together = simulate(diamond, 0.5, [[2, 1], [0]], 101, threads=3)
    assert np.array_equal(alone[0], together[1])


class Improving:
    """Finds the best account in as many of five seeds as its setting says."""

    name, unit, ladder = "peer", "effort", (0, 1, 2, 3, 4, 5)

    def choose(self, setting, seed):
        return Choice([0 if seed < setting else 3], seconds=setting)


@pytest.mark.parametrize(
    ("start", "patience", "setting", "reached"),
    [(0, 9, 3, True), (5, 9, 3, True), (0, 1, 2, False)],
)
def test_the_search_ends_at_the_cheapest_setting_that_most_seeds_pass(
    diamond, tmp_path, start, patience, setting, reached
):
    race = Race(Task(diamond, 1.0, 1), cascades=2, seeds=5, records=Records(tmp_path / "kept"))
    race.enter([(Trial("best", ""), Choice([0], 0))])
    (trial,) = race.best_trials({Improving(): start}, patience)
    assert (trial.setting, race.reaches_bar(trial)) == (f"effort = {setting}", reached)
