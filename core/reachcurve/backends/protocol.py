"""What a backend does: all work that grows with the graph or with the number of samples.

That is drawing pruned graphs and RR sets, marginal gains on them, the certificate's counts, and
scoring. Selection and statistics exist once, above this protocol, and never ask which backend they
have. Every sample is a pure function of the instance and its number, and every answer is an
integer, so all backends agree exactly.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol, runtime_checkable

from reachcurve.coverage.batch import Gains, SeedSet, Upcoming
from reachcurve.coverage.celf_kernel import CelfRun, CelfState
from reachcurve.coverage.dual import DualTerms, SetCounts
from reachcurve.coverage.excerpt import Excerpt
from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.reach_sums import ReachSums
from reachcurve.diffusion.rr_sets import NO_ROULETTE, Pilot, Roulette
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.diffusion.streams import Purpose
from reachcurve.runtime.arrays import Floats, Int32s, Int64s, UInt16s
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import Resources


class GainOracle(Protocol):
    """What CELF asks of the samples that it chooses on.

    Each question names the whole seed set so far, so samples that were lost can be drawn again and
    catch up. Asking with the last seed set, or an extension of it, is the fast case. Costs are in
    steps of about a nanosecond; they steer batch sizes, and never change a result.
    """

    @property
    def round_cost(self) -> int:
        """The fixed cost of one question."""

    @property
    def bounds_cost(self) -> int:
        """The cost of `bounds`."""

    def bounds(self, seeds: SeedSet) -> Int64s:
        """For every account, no less than its `spreading` gain."""

    def gains(self, seeds: SeedSet, accounts: Int32s, upcoming: Upcoming | None = None) -> Gains:
        """The exact marginal gain of each account alone, given the seeds.

        A pool whose samples are far away fetches the `upcoming` accounts' coverage along with it.
        """

    def advance(self, seeds: SeedSet, run: CelfRun, state: CelfState) -> CelfState:
        """Make CELF's next picks beside the samples, while they are cheap. It may make none."""

    def for_threads(self) -> Sequence["GainOracle"]:
        """Oracles over these same samples that may be asked at the same time; at least one."""


class SamplePool(GainOracle, Protocol):
    """A growing number of pruned graphs, or of RR sets."""

    def grow(
        self, samples: range, progress: Progress, round_: range | None = None
    ) -> Int64s | None:
        """Add samples. Pruned graphs with no first seed return their `add_live_weights` totals.

        The roots of RR sets are spread over a whole round. If `samples` are only a part of one,
        `round_` is the whole.
        """

    def excerpt(self, seeds: SeedSet, accounts: Int32s, most: int) -> Excerpt | None:
        """What these distinct accounts would add to the seeds, or None if it is over `most`."""

    def gains_in_turn(self, accounts: Int32s) -> Gains:
        """The exact marginal gain of each account, given those before it."""


class CoverageDual(Protocol):
    """The certificate's RR sets, with a multiplier each; see `coverage/dual.py`."""

    @property
    def counts(self) -> SetCounts: ...

    @property
    def terms(self) -> DualTerms: ...

    def step(self, shares: UInt16s, rate: int) -> None:
        """As `DualBatch.step`, on all the sets. It replaces `terms` with new ones."""


class Sampler(Protocol):
    """One instance, placed where a backend computes."""

    def pruned_graphs(self, first_seed: int | None = None) -> SamplePool:
        """An empty pool of condensed live-arc graphs. Drop it to free it.

        A `first_seed` is a promise that every seed set starts with this account, which surely
        retweets. A backend may then contract its reach; only other seed sets' answers change.
        """

    def rr_sets(self, set_size: float, roulette: Roulette = NO_ROULETTE) -> SamplePool:
        """An empty pool of RR sets. Their expected size only sizes the batches."""

    def rr_pilot(self, seeds: Int32s, stop: int, work: int) -> Pilot:
        """Measure a few RR sets, each abandoned once `stop` of the seeds cover it."""

    def coverage_dual(
        self,
        seeds: Int32s,
        stop: int,
        sets: range,
        set_size: float,
        progress: Progress,
        round_: range | None = None,
    ) -> CoverageDual:
        """Fresh RR sets for the certificate, each abandoned once `stop` of the seeds cover it.

        `round_` is as in `SamplePool.grow`.
        """

    def score(self, lists: SeedLists, realizations: Realizations, progress: Progress) -> ReachSums:
        """Play the lists out in these samples of the scoring stream, and sum what they reach."""


class SimulatedPool(SamplePool, Protocol):
    @property
    def work(self) -> int:
        """All the steps taken so far. Unlike other costs, it must be the same on every machine."""


@runtime_checkable
class SimulatingSampler(Sampler, Protocol):
    """For the general threshold model. Pruned graphs and RR sets are the nearest model's."""

    def simulations(self, starting_values: Floats, purpose: Purpose) -> SimulatedPool:
        """An empty pool of simulated cascades, whose `bounds` are these values in each sample."""


class Backend(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def reason(self) -> str:
        """Why this backend is in use."""

    @property
    def resources(self) -> Resources:
        """Of this machine."""

    def open(self, instance: Instance) -> AbstractContextManager[Sampler]: ...

    def overlaps(self, instance: Instance) -> bool:
        """Whether to run a sweep's panels on `instance.overlapping` threads. This is its largest.

        That pays where a panel's own thread often waits for work that is done elsewhere.
        """

    def notes(self) -> list[str]:
        """For a result's warnings: where the work since the last call ran, if not as asked."""

    def close(self) -> None: ...


class Finding(NamedTuple):
    """One line of `reachcurve doctor`."""

    name: str
    passed: bool | None  # None if it could not be run
    detail: str
    table: Sequence[Sequence[str]] = ()  # a header, then rows
