"""Find each peer's cheapest setting that reaches the bar, on one task and one set of coins."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from statistics import median

from benchmarks.peers.contender import Choice, Peer, Task
from benchmarks.peers.records import Records
from benchmarks.simulator import simulate

BAR = 0.995
# Seeds differ by a few tenths of a percent, so a first list below this settles its setting.
_HOPELESS = 0.985


@dataclass
class Trial:
    """One tool at one setting, over the seeds that it has run."""

    tool: str
    setting: str
    seconds: list[float] = field(default_factory=list)
    retweets: list[float] = field(default_factory=list)
    memory: int = 0

    @property
    def median_seconds(self) -> float:
        return median(self.seconds)


class Race:
    """The bar is a share of the best list that any tool has entered so far.

    A peer must reach it in most of so many `seeds`.
    """

    def __init__(self, task: Task, cascades: int, seeds: int, records: Records) -> None:
        self.best, self._records = 0.0, records
        self._task, self._cascades, self._seeds = task, cascades, seeds
        self._trials: dict[tuple[str, int], Trial] = {}

    def enter(self, entries: Sequence[tuple[Trial, Choice]]) -> None:
        lists = [choice.accounts for _, choice in entries]
        if any(len(accounts) > self._task.budget for accounts in lists):
            raise ValueError(f"{entries[0][0].tool} chose more accounts than the budget")
        for (trial, choice), mean in zip(entries, self._mean_retweets(lists), strict=True):
            trial.seconds.append(choice.seconds)
            trial.memory = max(trial.memory, choice.memory)
            trial.retweets.append(mean)
            self.best = max(self.best, mean)
            print(
                f"  {trial.tool}, {trial.setting}: {mean:,.1f} in {choice.seconds:.3f} s",
                file=sys.stderr,
            )

    def lists_at_bar(self, trial: Trial) -> int:
        return sum(retweets >= BAR * self.best for retweets in trial.retweets)

    def reaches_bar(self, trial: Trial) -> bool:
        return 2 * self.lists_at_bar(trial) > max(self._seeds, len(trial.retweets))

    def best_trials(self, starts: Mapping[Peer, int], patience: float) -> list[Trial]:
        """For each peer, the cheapest trial that reaches the bar, or else the dearest one tried.

        Each climbs its ladder from the given rung, until it reaches the bar, gives no list in time,
        or has taken longer than `patience` seconds or a peer that reached it. The fastest, which
        sets our ratio, then descends as far as it can.
        """
        while True:
            best_before, to_beat, rungs = self.best, patience, {}
            for peer, start in starts.items():
                rungs[peer] = self._climb(peer, start, to_beat)
                if self._passes(peer, rungs[peer]):
                    to_beat = min(to_beat, self._trial(peer, rungs[peer]).median_seconds)
            if qualified := [peer for peer in rungs if self._passes(peer, rungs[peer])]:
                leader = min(qualified, key=lambda p: self._trial(p, rungs[p]).median_seconds)
                while rungs[leader] > 0 and self._passes(leader, rungs[leader] - 1):
                    rungs[leader] -= 1
            trials = [self._trial(peer, rung) for peer, rung in rungs.items()]
            if self.best == best_before:  # otherwise the bar rose, and verdicts may be stale
                return trials

    def _climb(self, peer: Peer, rung: int, patience: float) -> int:
        while rung and not any(self._trial(peer, rung).retweets):  # it gave no list in time
            rung, patience = rung - 1, 0
        while (
            not self._passes(peer, rung)
            and any(self._trial(peer, rung).retweets)
            and self._trial(peer, rung).median_seconds <= patience
            and rung + 1 < len(peer.ladder)
        ):
            rung += 1
        return rung

    def _passes(self, peer: Peer, rung: int) -> bool:
        return self.reaches_bar(self._trial(peer, rung))

    def _trial(self, peer: Peer, rung: int) -> Trial:
        """Run just enough seeds to know whether most of them reach the bar."""
        setting = peer.ladder[rung]
        trial = self._trials.setdefault(
            (peer.name, rung), Trial(peer.name, f"{peer.unit} = {setting:,}")
        )
        while wanted := self._seeds_wanted(trial):
            seeds = range(len(trial.seconds), len(trial.seconds) + wanted)
            self.enter([(trial, self._choice(peer, setting, seed)) for seed in seeds])
        return trial

    def _choice(self, peer: Peer, setting: float, seed: int) -> Choice:
        key = self._key(f"K {self._task.budget}, {peer.name} {setting}, seed {seed}")
        return Choice(*self._records.get(key, lambda: peer.choose(setting, seed)))

    def _mean_retweets(self, lists: Sequence[Sequence[int]]) -> list[float]:
        digests = [sha256(str(sorted(accounts)).encode()).hexdigest() for accounts in lists]
        keys = [self._key(f"{self._cascades} cascades of {digest}") for digest in digests]
        if new := {k: each for k, each in zip(keys, lists, strict=True) if k not in self._records}:
            retweets = simulate(self._task.graph, self._task.p, [*new.values()], self._cascades)
            for key, mean in zip(new, retweets.mean(axis=1).tolist(), strict=True):
                self._records[key] = mean
        return [self._records[key] for key in keys]

    def _key(self, what: str) -> str:
        return f"{self._task.graph.fingerprint}, p {self._task.p}, {what}"

    def _seeds_wanted(self, trial: Trial) -> int:
        if not trial.retweets:
            return 1
        if max(trial.retweets) < _HOPELESS * self.best:
            return 0
        majority = self._seeds // 2 + 1
        passed = self.lists_at_bar(trial)
        failed = len(trial.retweets) - passed
        return max(0, min(majority - passed, self._seeds - majority + 1 - failed))
