"""Lets CELF pick without asking samples that are far away, on an excerpt of the leading candidates.

CELF names an outsider only once that one's bound has come to the top of the heap, so an excerpt
serves many picks. But it takes time to make, the more so while a giant cascade is uncovered. So the
samples are first asked themselves, for a few round trips. Gains are exact either way, and so are
the picks.
"""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from reachcurve.coverage.batch import Gains, SeedSet, Upcoming
from reachcurve.coverage.celf_kernel import CelfRun, CelfState
from reachcurve.coverage.excerpt import Excerpt
from reachcurve.coverage.excerpt_gains import ExcerptGains
from reachcurve.runtime.arrays import Int32s, Int64s, account_array

_FIRST_LEADERS, _MOST_LEADERS = 4096, 1 << 20
_LARGEST_EXCERPT = 1 << 23  # nodes and entries, of about 16 bytes each
_MOST_IDLE_TRIPS = 4  # before an excerpt is fetched, whatever it costs
_CALL_COST, _LONGEST_QUESTION = 40_000, 50_000_000  # steps of work in one question to an excerpt


class Leaders(ABC):
    """The base of a `SamplePool` for which each abstract method is a round trip.

    An excerpt is of what the seeds so far leave uncovered, which is least. But once greedy has
    started again, there is one from before any pick, which serves every run.
    """

    _count = _FIRST_LEADERS  # it outlasts the samples, since greedy on more will need as many

    @abstractmethod
    def bounds(self, seeds: SeedSet) -> Int64s: ...

    @abstractmethod
    def excerpt(self, seeds: SeedSet, accounts: Int32s, most: int) -> Excerpt | None: ...

    @abstractmethod
    def summed(self, *question: Any) -> Gains:
        """The samples' own answer to a method's name and its arguments."""

    def start_over(self, trip_cost: int, bounds_cost: int) -> None:
        """Whenever the samples have grown. Costs are in steps, as in `GainOracle`."""
        self.round_cost = self._trip_cost = trip_cost
        self.bounds_cost = self._bounds_cost = bounds_cost
        self._may_widen_all, self._met_outsider = True, False
        self._allowance = min(bounds_cost // 4, _MOST_IDLE_TRIPS * trip_cost)
        self._waited = 0  # on round trips since the last excerpt, beyond the work that they carried
        self._for_this_run: ExcerptGains | None = None
        self._for_all_runs: ExcerptGains | None = None

    def gains(self, seeds: SeedSet, accounts: Int32s, upcoming: Upcoming | None = None) -> Gains:
        excerpt = self._holding(seeds, accounts)
        if upcoming and not excerpt and self._waited >= self._allowance:
            self._fetch(seeds, accounts, upcoming)
            excerpt = self._holding(seeds, accounts)
        self.round_cost = _CALL_COST if excerpt else self._trip_cost
        # An outsider often leads only because its bound is stale, and fresh bounds then spare a
        # wider excerpt. A cost of 0 makes CELF refresh them before its next question.
        is_first_outsider = upcoming and self._for_this_run and not (excerpt or self._met_outsider)
        self.bounds_cost = 0 if is_first_outsider else self._bounds_cost
        self._met_outsider |= bool(is_first_outsider)
        # A long question is answered sooner by the samples, which share it between machines.
        most_work = min(self._trip_cost, _LONGEST_QUESTION)
        gains = excerpt.gains(seeds, accounts, most_work) if excerpt else None
        if gains is None:
            gains = self.summed("gains", seeds, accounts)
            self._waited += max(self._trip_cost - gains.work, 0)
        return gains

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        return self.summed("gains_in_turn", accounts)

    def advance(self, seeds: SeedSet, run: CelfRun, state: CelfState) -> CelfState:
        return state

    def for_threads(self) -> list[Self]:
        return [self]

    def _holding(self, seeds: SeedSet, accounts: Int32s) -> ExcerptGains | None:
        excerpts = self._for_this_run, self._for_all_runs
        return next((each for each in excerpts if each and each.holds(seeds, accounts)), None)

    def _fetch(self, seeds: SeedSet, accounts: Int32s, upcoming: Upcoming) -> None:
        last, shared, self._waited = self._for_this_run, self._for_all_runs, 0
        self._met_outsider = False
        outgrown = last is not None and seeds[: len(last.base)] == last.base
        for_all = self._may_widen_all and bool(shared or (last and not outgrown))
        if shared if for_all else outgrown:
            self._count = min(2 * self._count, _MOST_LEADERS)
        leading = [accounts, upcoming(self._count)]
        if for_all:  # other runs have other candidates, as where some decline
            bounds = self.bounds(())
            highest = np.argpartition(-bounds, min(self._count, len(bounds) - 1))[: self._count]
            leading += map(account_array, (seeds, highest, shared.accounts if shared else ()))
        base, leaders = () if for_all else seeds, account_array(np.unique(np.concatenate(leading)))
        excerpt = self.excerpt(base, leaders, _LARGEST_EXCERPT)
        if excerpt is None:
            self._count, self._allowance = max(self._count // 4, 1024), 2 * self._allowance
            self._may_widen_all &= not for_all
        elif for_all:
            self._for_all_runs, self._for_this_run = ExcerptGains(excerpt, base, leaders), None
        else:
            self._for_this_run = ExcerptGains(excerpt, base, leaders)
