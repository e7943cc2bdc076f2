"""Greedy influence maximization, on as many samples as it takes to be near greedy's best.

IMM and OPIM-C stop once 1 − 1/e − ε is proved, which on real graphs is long before the seed set
is good. This rule estimates the loss instead. A seed set chosen on N samples falls short of the
one that unlimited samples would give by about c / N, its regret. After the pool grows from N₀ to
N, the old seed set trails the new one, on all N samples, by about c / N₀ − c / N. That difference
is paired and costs one pass. It gives c, and so whether to stop, or how many samples will do.

That estimate is an average over the K picks. A short list has too few to average, so its last pick
is also checked against the runners-up (`last_pick.py`).
"""

from dataclasses import dataclass
from math import ceil
from typing import Literal, NamedTuple

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.coverage.batch import SeedSet
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import Bools, Floats, Int32s, account_array
from reachcurve.runtime.progress import Progress, never_falling, portion
from reachcurve.selection import tuning
from reachcurve.selection.budgeted import within_spend
from reachcurve.selection.celf import Celf
from reachcurve.selection.constraints import Constraints
from reachcurve.selection.heuristics import degree_seeds
from reachcurve.selection.last_pick import LastPick
from reachcurve.selection.samples import SelectionSamples
from reachcurve.selection.sampling_plan import (
    SamplingPlan,
    plan_sampling,
    typical_realization,
)


@dataclass(frozen=True)
class Selection:
    samples: SelectionSamples
    start: Celf  # before any pick but a fixed first seed; fork it
    seeds: Int32s  # in the order picked; if adaptive, for the typical realization
    pool_work: float  # nanoseconds that one run of greedy spends on the samples
    converged: bool  # the stopping rule was met before any cap
    # Whose seed set it is, if the samples could not show greedy's own to be better:
    kept: Literal["degree", "nearest"] | None = None


class GreedyRun(NamedTuple):
    start: Celf
    seeds: Int32s
    last_pick: LastPick | None


def select(instance: Instance, sampler: Sampler, progress: Progress) -> Selection:
    plan = plan_sampling(instance, sampler)
    progress = never_falling(progress)  # sampling starts again if a first seed is given up
    while True:
        if plan.method == "pruned":
            pool = sampler.pruned_graphs(plan.first_seed)
        else:
            pool = sampler.rr_sets(plan.set_size, plan.roulette)
        samples = SelectionSamples(instance, pool, plan.method, plan.first_seed is not None)
        if selection := sample_until_converged(instance, samples, plan, progress):
            return selection
        plan = plan_sampling(instance, sampler, may_fix_first=False)


def run_greedy(
    instance: Instance,
    samples: SelectionSamples,
    fixed: SeedSet,
    realization: Bools | None,
    progress: Progress,
) -> GreedyRun:
    trusted_for = None if instance.is_submodular else ceil(instance.budget / tuning.REMEASURINGS)
    estimator, constraints = samples.estimator(prior=True), Constraints.of(instance)
    start = Celf(samples.pool, estimator, instance.candidates, fixed, constraints, trusted_for)
    if instance.costs is not None:
        found = within_spend(instance, start, samples.curve, realization, progress)
        return GreedyRun(found.start, found.seeds, None)
    run, last_pick = start.fork(realization), None
    run.run(instance.budget - 1, progress=portion(progress, 0, 0.9))
    # In an adaptive study, every realization has another last pick.
    if instance.is_campaign or not instance.adaptive:
        last_pick = LastPick.of(run, samples, portion(progress, 0.9, 1))
    return GreedyRun(start, run.run(instance.budget)[0], last_pick)


def sample_until_converged(
    instance: Instance, samples: SelectionSamples, plan: SamplingPlan, progress: Progress
) -> Selection | None:
    """None if the samples show the plan's fixed first seed to be a poor pick."""

    def curve_of(seeds: Int32s) -> Floats:
        """With costs, equal k is not equal money, so only the lists' ends can be compared."""
        return samples.curve(seeds)[0 if instance.costs is None else -1 :]

    realization = typical_realization(instance)
    fixed = () if plan.first_seed is None else (plan.first_seed,)
    size, seeds, last_pick, done = plan.first_round, account_array([]), None, 0.0
    drawing = 0.1 if instance.is_simulated else 0.7  # its share of a round's time
    while True:
        before, earlier, earlier_pick = samples.count, seeds, last_pick
        span = (1 - done) * (0.6 if before else 0.2)
        samples.grow_to(size, portion(progress, done, done + drawing * span))
        picking = portion(progress, done + drawing * span, done := done + span)
        start, seeds, last_pick = run_greedy(instance, samples, fixed, realization, picking)
        tolerance = plan.allowed_regret * (1 if before else tuning.FIRST_ROUND_SLACK)
        if before or fixed:
            curve = curve_of(seeds)
        if fixed and not _first_seed_holds(curve, tolerance):
            return None
        if not before:
            size = plan.second_round
            continue
        regret = _lead(curve, curve_of(earlier)) * before / (samples.count - before)
        excess = float(regret.max()) / plan.allowed_regret
        if last_pick and earlier_pick:
            tolerated = tuning.LAST_PICK_LOSS * instance.scenario.precision * curve[-1]
            tolerated /= min(instance.budget, 2)  # the other half is for the earlier picks
            excess = max(excess, last_pick.growth_needed(earlier_pick, samples, tolerated))
        if excess <= 1 or samples.count * tuning.LEAST_GROWTH > plan.most:
            break
        growth = min(max(excess, tuning.LEAST_GROWTH), tuning.MOST_GROWTH)
        size = min(ceil(samples.count * growth), plan.most)

    work = samples.count * plan.run_cost
    if not instance.adaptive and not instance.is_simulated and len(seeds) and regret.min() > 0:
        # On the samples that chose it, a seed set is overestimated by about twice its regret.
        simple = degree_seeds(instance, None)
        if (_lead(curve, curve_of(simple)) < tuning.DEGREE_MARGIN * regret).all():
            return Selection(samples, start, simple, work, excess <= 1, kept="degree")
    return Selection(samples, start, seeds, work, excess <= 1)


def _first_seed_holds(curve: Floats, allowed: float) -> bool:
    """Whether fixing the first seed cost no more than the allowed regret.

    By submodularity, no other first pick beats it by more than the second pick adds. And at worst
    it wastes one place in the seed set, which is worth no more than the last pick.
    """
    first_is_best = curve[1] <= curve[0] * (1 + tuning.CURVE_SLACK * allowed)
    return bool(first_is_best and curve[-2] >= curve[-1] * (1 - allowed / 2))


def _lead(curve: Floats, other: Floats) -> Floats:
    """How far `curve` is ahead, as a share of it: at its end, and over its whole length."""
    if not len(curve) or curve[-1] <= 0 or curve.sum() <= 0:
        return np.zeros(2)
    overall = 1 - other.sum() / curve.sum()
    return np.array([1 - other[-1] / curve[-1], overall / tuning.CURVE_SLACK])
