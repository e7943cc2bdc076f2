"""Short trial runs of RR sets, which predict how many greedy will need, and how large they are."""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf, log2, sqrt
from typing import NamedTuple

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.rr_sets import MOST_HALVINGS, NO_ROULETTE, Pilot, Roulette
from reachcurve.runtime.arrays import Bools, Int32s
from reachcurve.runtime.threads import map_tasks
from reachcurve.selection import tuning
from reachcurve.selection.heuristics import degree_seeds, willing

# Roulette abandons a search at this seed on average, so its pilot always does.
_ROULETTE_STOP = tuning.ROULETTE_FROM + 1


class Forecast(NamedTuple):
    """Of RR sets as they would be drawn. `size_around` is as in `Pilot`."""

    sets: float
    set_size: float
    size_around: float
    whole_size_around: float  # if no search were abandoned
    roulette: Roulette


@dataclass
class Pilots:
    """For a list of this `length`, which is to cover so many sets."""

    instance: Instance
    sampler: Sampler
    realization: Bools | None
    length: int
    covered: float
    _by_stop: dict[int, Pilot] = field(default_factory=dict)

    @cached_property
    def seeds(self) -> Int32s:
        """Degree's stand in for greedy's, which are not known yet."""
        return degree_seeds(self.instance, self.realization)

    @property
    def halvings(self) -> int:
        """How often roulette may halve the giant sets."""
        # A campaign reports its reach from these very sets, and few giants would make that rough.
        if self.instance.is_campaign:
            return 0
        return int(min(log2(max(self.covered / tuning.WHOLE_SETS, 1)), MOST_HALVINGS))

    def forecast(self) -> Forecast:
        instance = self.instance
        # The second pilot runs beside the first if there is a thread for it, and else only if it
        # is needed. The generator is made first, so that both share it.
        _ = instance.rr_generator, self.seeds
        pilots = map_tasks(self._pilot, (BY_FOLLOWERS, _ROULETTE_STOP), instance.resources.threads)
        whole = next(pilots)
        whole_size = min(whole.set_size, instance.graph.accounts)
        # A set that ran out of room shows in the mean size alone.
        around = max(whole.size_around, whole_size)
        if around > tuning.LARGEST_CLUSTER and (halvings := self.halvings):
            stopped = next(pilots)
            size = stopped.set_size + whole_size / 2**halvings
            if size * tuning.ROULETTE_SAVING < whole_size:
                roulette = Roulette(self.seeds, tuning.ROULETTE_FROM, halvings)
                return self._from(stopped._replace(set_size=size), around, roulette)
        return self._from(whole, around, NO_ROULETTE)

    def without_giants(self) -> Forecast:
        """The best that roulette could do: as if it abandoned every giant set."""
        return self._from(self._pilot(_ROULETTE_STOP), inf, NO_ROULETTE)

    def _pilot(self, stop: int) -> Pilot:
        if stop not in self._by_stop:
            work = max(tuning.PILOT_WORK, self.instance.graph.accounts // 8)
            self._by_stop[stop] = self.sampler.rr_pilot(self.seeds, stop, work)
        return self._by_stop[stop]

    def _from(self, pilot: Pilot, whole_size_around: float, roulette: Roulette) -> Forecast:
        instance, graph = self.instance, self.instance.graph
        # A few accounts with very many followings can hold most of all sets' members, unseen.
        arcs = graph.arcs if instance.audience.readers else instance.live_arcs
        size = min(max(pilot.set_size, 1 + arcs / graph.accounts), graph.accounts)
        sets = self.covered / self._covered_share(pilot)
        return Forecast(sets, size, pilot.size_around, whole_size_around, roulette)

    def _covered_share(self, pilot: Pilot) -> float:
        """Of RR sets: the share that the seeds will cover, and your followers do not."""
        # The K heaviest candidates cover their own sets. That is a floor, since the pilot may cover
        # none, and degree's seeds may reach little of the weight.
        instance, weights, count = self.instance, self.instance.audience.weights, self.length
        heaviest = weights[willing(instance, instance.candidates, self.realization)]
        if count < len(heaviest):
            heaviest = (np.partition(heaviest, -count) if np.ptp(heaviest) else heaviest)[-count:]
        own = float(heaviest.sum() / weights.sum()) or 1.0
        less_noise = pilot.covered - sqrt(pilot.covered)
        return max(less_noise / max(pilot.sets, 1), own)
