"""What each constant of `selection/tuning.py` buys: change one, and choose the seed sets again.

Seed sets are judged on fresh samples, many more than chose them. Time is processor time on one
thread, summed over the cases. Each line gives both against the constants as they are.
"""

import argparse
from functools import cache
from time import process_time
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.measure import hardware, markdown_table
from benchmarks.real_graphs import load_real_graph
from reachcurve.backends.cpu.backend import CpuSampler
from reachcurve.diffusion.audience import audience_of
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import Int32s
from reachcurve.runtime.progress import silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.requests import Study
from reachcurve.selection import tuning
from reachcurve.selection.samples import SelectionSamples
from reachcurve.selection.sampling_plan import plan_sampling
from reachcurve.selection.stopping_rule import select


class Case(NamedTuple):
    graph: str
    p: float | str
    budget: int
    follow_back: float | str = 1.0


_CASES = [
    Case("ego-twitter", 0.001, 200),
    Case("ego-twitter", 0.01, 50),
    Case("ego-twitter", 0.1, 200),
    Case("ego-twitter", 0.1, 10, "ratio"),
    Case("ego-twitter", "weighted", 200),
    Case("epinions", 0.02, 200),
    Case("nethept", 0.1, 50),
    Case("congress", "column", 10),
]
_REFEREE_SAMPLES = 12  # times those of the second round
_graph = cache(load_real_graph)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.tuning", description=__doc__)
    parser.add_argument("changes", nargs="+", metavar="NAME=VALUE", help="such as PRIOR_SAMPLES=0")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    referees = [_referee(case, options.seeds) for case in _CASES]

    def measure() -> tuple[float, np.ndarray]:
        began = process_time()
        chosen = [[_choose(case, seed) for seed in range(options.seeds)] for case in _CASES]
        seconds = process_time() - began
        curves = [[*map(judge.curve, sets)] for judge, sets in zip(referees, chosen, strict=True)]
        return seconds, np.array([[(c[0], c[-1]) for c in case] for case in curves])

    _choose(_CASES[0], 0)  # loads the kernels
    usual_seconds, usual = measure()
    header = ["Change", "Time", "Reach at K", "Its worst case", "Worst first pick", "Sets changed"]
    print(f"{hardware()}\n\n{markdown_table(header, [])}")
    for change in options.changes:
        name, _, value = change.partition("=")
        with patch.object(tuning, name, type(getattr(tuning, name))(float(value))):
            seconds, reach = measure()
        first, last = np.moveaxis(reach / usual - 1, -1, 0)
        shares = (seconds / usual_seconds - 1, last.mean(), last.mean(axis=1).min(), first.min())
        cells = [change, *(f"{share:+.2%}" for share in shares), f"{(last != 0).sum()}/{last.size}"]
        print(markdown_table(header, [cells]).splitlines()[-1], flush=True)


def _instance(case: Case, seed: int) -> Instance:
    fields = {"model": {"p": case.p}, "budget": case.budget, "follow_back": case.follow_back}
    graph, study = _graph(case.graph), Study(graph=case.graph, seed=seed, **fields)
    [instance] = Instance.panels(graph, study, audience_of(graph, study, None)[0], Resources(1))
    return instance


def _choose(case: Case, seed: int) -> Int32s:
    instance = _instance(case, seed)
    return select(instance, CpuSampler(instance), silent).seeds


def _referee(case: Case, seed: int) -> SelectionSamples:
    sampler = CpuSampler(instance := _instance(case, seed))
    plan = plan_sampling(instance, sampler)
    pool = (
        sampler.pruned_graphs()
        if plan.method == "pruned"
        else sampler.rr_sets(plan.set_size, plan.roulette)
    )
    samples = SelectionSamples(instance, pool, plan.method)
    samples.grow_to(_REFEREE_SAMPLES * plan.second_round, silent)
    return samples


if __name__ == "__main__":
    main()
