"""Samples until greedy's choice has settled.

A list chosen on N samples falls short of the best one by about c / N, its regret. After the pool
grows from N₀ to N, the old list trails the new one on all N samples by about c / N₀ − c / N. That
difference is paired, costs one pass, and gives c: so it says whether to stop, and if not, how many
samples will do.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import numpy as np

from reachcurve.arrays import Floats, Int32s, account_array
from reachcurve.backends.interface import Picks, Sampler
from reachcurve.backends.threads import Threads
from reachcurve.progress import Progress, never_falling, portion
from reachcurve.sampling.streams import Purpose, stream_key
from reachcurve.selection.choice import Choice, choose_method
from reachcurve.selection.greedy import Greedy
from reachcurve.selection.reverse_pool import ReversePool
from reachcurve.selection.samples import Samples
from reachcurve.selection.setting import Setting

_CURVE_SLACK = 3.0  # the curve's average may trail by this many times more
_FEW_SAMPLES_SLACK = 3.0  # the first round flatters its best gains
_AIM = 0.8  # of the allowed regret, so that the next round is likely the last
_STEEPNESS = 1.25  # while samples are few, regret falls more slowly than 1 / N
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 8.0


@dataclass(frozen=True)
class Selection:
    samples: Samples
    start: Greedy  # before any pick but an anchor; fork it
    order: Int32s  # under dynamic recruitment, for one draw of who follows back
    reach: float  # of `order`, on the samples that chose it
    settled: bool
    kept_degree: bool  # the samples could not show greedy's own list to beat degree's


@contextmanager
def select(setting: Setting, sampler: Sampler, progress: Progress) -> Iterator[Selection]:
    choice = choose_method(setting)
    progress = never_falling(progress)  # sampling starts again if an anchor is given up
    with closing(Threads(setting.walking_threads)) as threads:
        settle = partial(_settle, setting, sampler, threads, progress)
        allowance = setting.spill.allowance
        if (selection := settle(choice)) is None:
            setting.spill.allowance = allowance  # those samples are gone
            selection = settle(replace(choice, anchor=None))
        assert selection is not None
        yield selection


def _empty(setting: Setting, sampler: Sampler, choice: Choice, threads: Threads) -> Samples:
    if choice.method == "pruned":
        return Samples(setting, sampler.pool(choice.anchor), "pruned")
    stream = stream_key(setting.scenario.seed, Purpose.REVERSE)
    pool = ReversePool(setting.walker, stream, choice.sample_cost, threads, setting.spill)
    return Samples(setting, pool, "reverse")


def _settle(
    setting: Setting, sampler: Sampler, threads: Threads, progress: Progress, choice: Choice
) -> Selection | None:
    """None if the samples do not bear out the choice's anchor."""
    samples = _empty(setting, sampler, choice, threads)
    size, order, done = choice.first_round, account_array([]), 0.0
    picks: Picks = ()
    others = setting.candidates
    if choice.anchor is not None:
        picks, others = (choice.anchor,), account_array(others[others != choice.anchor])
    while True:
        before, earlier = samples.count, order
        span = (1 - done) * (0.6 if before else 0.2)
        samples.grow_to(size, portion(progress, done, done + 0.7 * span))
        start = Greedy(samples.pool, samples.valuation(prior=True), others, picks)
        picking = portion(progress, done + 0.7 * span, done := done + span)
        order, _ = start.fork(setting.typical_draw).recruit(setting.budget, progress=picking)
        if not before:
            lenient = _FEW_SAMPLES_SLACK * choice.allowed_regret
            if picks and not _anchor_holds(samples.curve(order), lenient):
                return None
            size = choice.second_round
            continue
        curve = samples.curve(order)
        if picks and not _anchor_holds(curve, choice.allowed_regret):
            return None
        regret = _lead(curve, samples.curve(earlier)) * before / (samples.count - before)
        excess = float(regret.max()) / choice.allowed_regret
        if excess <= 1 or samples.count * _LEAST_GROWTH > choice.most:
            break
        growth = min(max((excess / _AIM) ** _STEEPNESS, _LEAST_GROWTH), _MOST_GROWTH)
        size = min(ceil(samples.count * growth), choice.most)

    kept_degree = False
    if not setting.draws_matter and len(order):
        simple = setting.degree_list
        simple_curve = samples.curve(simple)
        # A list looks better on its own samples by about twice its regret.
        kept_degree = bool((_lead(curve, simple_curve) < 2 * regret).all() and regret.min() > 0)
        if kept_degree:
            order, curve = simple, simple_curve
    reach = float(curve[-1]) if len(curve) else 0.0
    return Selection(samples, start, order, reach, excess <= 1, kept_degree)


def _anchor_holds(curve: Floats, allowed: float) -> bool:
    """No first pick beats it by more than the second adds; it wastes at most one like the last."""
    first_is_best = curve[1] <= curve[0] * (1 + _CURVE_SLACK * allowed)
    return bool(first_is_best and curve[-2] >= curve[-1] * (1 - allowed / 2))


def _lead(curve: Floats, other: Floats) -> Floats:
    """How far `curve` is ahead, as a share of it: at its end, and over its whole length."""
    if not len(curve) or curve[-1] <= 0 or curve.sum() <= 0:
        return np.zeros(2)
    return np.array([1 - other[-1] / curve[-1], (1 - other.sum() / curve.sum()) / _CURVE_SLACK])
