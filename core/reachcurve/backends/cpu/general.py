"""The general threshold model on this machine's threads. No other backend has it."""

from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from reachcurve.backends.cpu.backend import CpuBackend, CpuSampler
from reachcurve.backends.cpu.pool import CpuPool, Drawn
from reachcurve.coverage.simulations import Scratch, SimulatedCoverage
from reachcurve.diffusion import general_threshold
from reachcurve.diffusion.arc_probabilities import arc_probabilities
from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.general_threshold import ThresholdModel
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Floats, Int64s
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.threads import map_tasks, split

# Starting values are not bounds, so the sizes of CELF's batches can change a pick. They follow
# from the number of batches of samples, which must therefore not depend on the threads.
_BATCHES_PER_ROUND = 16
_ARCS_PER_TASK = 2e8  # in scoring, so that progress shows and a cancel is noticed


class GeneralBackend(CpuBackend):
    def open(self, instance: Instance) -> closing["CpuSampler"]:
        return closing(GeneralSampler(instance))


class SimulationPool(CpuPool):
    def __init__(
        self, accounts: int, threads: int, batch: Callable[[range], SimulatedCoverage]
    ) -> None:
        def draw(samples: range, progress: Progress, *_: range) -> Iterator[Drawn]:
            parts = split(samples, len(samples), _BATCHES_PER_ROUND)
            for drawn in map_tasks(batch, parts, threads, progress):
                simulated.append(drawn)
                yield drawn, None

        simulated: list[SimulatedCoverage] = []
        super().__init__(accounts, threads, draw)
        self._simulated = simulated

    @property
    def work(self) -> int:
        """All the steps taken so far."""
        return sum(batch.work for batch in self._simulated)


def threshold_model(instance: Instance) -> ThresholdModel:
    graph, diffusion = instance.graph, instance.diffusion
    probabilities = graph.followers.probabilities[:0]
    if diffusion.uniform_p is None:
        seed, spill = instance.scenario.seed, instance.nearest.spill
        probabilities = arc_probabilities(graph, diffusion, seed, spill, backwards=False)
    followers = graph.followers._replace(probabilities=probabilities)
    return ThresholdModel.of(followers, diffusion.uniform_p or 0, diffusion.response)


class GeneralSampler(CpuSampler):
    """It scores by simulation. Its pruned graphs and RR sets are the nearest live-arc model's."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance.nearest)
        self._model = threshold_model(instance)

    def simulations(self, starting_values: Floats, purpose: Purpose) -> SimulationPool:
        instance = self.instance
        inputs = self._model, instance.audience, instance.stream(purpose)
        room = instance.spill, Scratch(instance.graph.accounts)
        return SimulationPool(
            instance.graph.accounts,
            self._threads,
            lambda samples: SimulatedCoverage(*inputs, samples, starting_values, *room),
        )

    def reach(self, starts: Starts, progress: Progress) -> Int64s:
        instance, audience = self.instance, self.instance.audience
        model, stream = self._model, instance.stream(Purpose.SCORING)

        def score_rows(rows: range) -> Int64s:
            part = starts.part(rows)
            return general_threshold.score(model, stream, part, audience.weights, audience.readers)

        samples, lists, steps = starts.accounts.shape
        at_worst = lists * (instance.graph.arcs + steps) + instance.graph.accounts
        tasks = split(range(samples), _ARCS_PER_TASK / at_worst, 2 * self._threads)
        return np.concatenate(list(map_tasks(score_rows, tasks, self._threads, progress)))
