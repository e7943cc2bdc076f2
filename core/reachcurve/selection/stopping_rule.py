"""Greedy influence maximization, on as many samples as it takes to be near greedy's best.

IMM and OPIM-C stop once 1 − 1/e − ε is proved, which on real graphs is long before the seed set
is good. This rule estimates the loss instead. A seed set chosen on N samples falls short of the
one that unlimited samples would give by about c / N, its regret. After the pool grows from N₀ to
N, the old seed set trails the new one, on all N samples, by about c / N₀ − c / N. That difference
is paired and costs one pass. It gives c, and so whether to stop, or how many samples will do.

That estimate is an average over the K picks. A short list has too few to average, so its last pick
is also checked against the runners-up (`last_pick.py`).
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from reachcurve.backends.protocol import Sampler
from reachcurve.diffusion.instance import Instance
from reachcurve.runtime.arrays import Floats, Int32s, account_array
from reachcurve.runtime.progress import Progress, never_falling, portion
from reachcurve.selection import tuning
from reachcurve.selection.celf import Celf
from reachcurve.selection.last_pick import LastPick
from reachcurve.selection.samples import SelectionSamples
from reachcurve.selection.sampling_plan import (
    SamplingPlan,
    degree_seeds,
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
    kept_degree: bool  # the samples could not show greedy's own seed set to beat degree's


def select(instance: Instance, sampler: Sampler, progress: Progress) -> Selection:
    plan = plan_sampling(instance, sampler)
    progress = never_falling(progress)  # sampling starts again if a first seed is given up
    while (selection := _sample_until_converged(instance, sampler, plan, progress)) is None:
        plan = replace(plan, first_seed=None)
    return selection


def _sample_until_converged(
    instance: Instance, sampler: Sampler, plan: SamplingPlan, progress: Progress
) -> Selection | None:
    """None if the samples show the plan's fixed first seed to be a poor pick."""
    pruned, realization = plan.method == "pruned", typical_realization(instance)
    pool = sampler.pruned_graphs(plan.first_seed) if pruned else sampler.rr_sets(plan.set_size)
    samples = SelectionSamples(instance, pool, plan.method, plan.first_seed is not None)
    fixed, others = () if plan.first_seed is None else (plan.first_seed,), instance.candidates
    if fixed:
        others = account_array(others[others != plan.first_seed])
    size, seeds, done = plan.first_round, account_array([]), 0.0
    # In an adaptive study, every realization has another last pick.
    has_one_last_pick = instance.is_campaign or not instance.adaptive
    last_pick = earlier_pick = None
    while True:
        before, earlier = samples.count, seeds
        span = (1 - done) * (0.6 if before else 0.2)
        samples.grow_to(size, portion(progress, done, done + 0.7 * span))
        start = Celf(pool, samples.estimator(prior=True), others, fixed)
        picking = portion(progress, done + 0.7 * span, done := done + span)
        run = start.fork(realization)
        run.run(instance.budget - 1, progress=portion(picking, 0, 0.9))
        if has_one_last_pick:
            last_pick, earlier_pick = LastPick.of(run, samples, portion(picking, 0.9, 1)), last_pick
        seeds, _ = run.run(instance.budget)
        tolerance = plan.allowed_regret * (1 if before else tuning.FIRST_ROUND_SLACK)
        if before or fixed:
            curve = samples.curve(seeds)
        if fixed and not _first_seed_holds(curve, tolerance):
            return None
        if not before:
            size = plan.second_round
            continue
        regret = _lead(curve, samples.curve(earlier)) * before / (samples.count - before)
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
    if not instance.adaptive and len(seeds) and regret.min() > 0:
        # On the samples that chose it, a seed set is overestimated by about twice its regret.
        simple = degree_seeds(instance, None)
        if (_lead(curve, samples.curve(simple)) < tuning.DEGREE_MARGIN * regret).all():
            return Selection(samples, start, simple, work, excess <= 1, kept_degree=True)
    return Selection(samples, start, seeds, work, excess <= 1, kept_degree=False)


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
