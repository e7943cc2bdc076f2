"""How many samples scoring starts with, and how many it can afford.

Work is predicted from counts, in steps of about a nanosecond of one core, and never timed. So a
cap falls at the same sample on every machine and backend.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from reachcurve.diffusion.instance import Instance
from reachcurve.schema.requests import MAX_SAMPLES
from reachcurve.selection import tuning
from reachcurve.selection.sampling_plan import attempts_per_sample, work_scale
from reachcurve.selection.strategies import realizations_repeat


@dataclass(frozen=True)
class Schedule:
    first: int  # samples in the first round
    samples_per_realization: int
    random_orders: int  # scored in each sample


def schedule_of(instance: Instance, fixed: int | None, runs_greedy: bool) -> Schedule:
    """`runs_greedy` says whether a strategy is adaptive greedy."""
    runs_greedy = runs_greedy and not realizations_repeat(instance)
    cost = instance.live_arcs + instance.budget + len(instance.audience.followers)
    cost += instance.graph.arcs / 32 * instance.audience.readers + attempts_per_sample(instance) / 8
    cost += (instance.graph.arcs / 8 + instance.graph.accounts) * instance.is_simulated
    # Cheap samples are drawn generously, so that rare large cascades show in the intervals.
    cheap = min(tuning.FIRST_ROUND_WORK / cost, tuning.MOST_FIRST_SAMPLES)
    floor = instance.scenario.min_samples or 0
    first, width = int(max(cheap, tuning.FEWEST_SAMPLES, floor)), 1
    if runs_greedy and fixed:
        realizations = max(fixed // tuning.SAMPLES_PER_REALIZATION, tuning.FEWEST_REALIZATIONS)
        width = ceil(fixed / realizations)
    elif runs_greedy:
        tossing = instance.graph.arcs / 8 * instance.tosses_every_arc
        width = ceil(tuning.REALIZATION_WORK / (cost + tossing))
        width = min(width, 2 * tuning.SAMPLES_PER_REALIZATION)
        affordable = min(first // width, tuning.MOST_FIRST_SAMPLES // instance.budget)
        first = width * max(tuning.FEWEST_REALIZATIONS, affordable, ceil(floor / width))
    first = fixed or first
    steps = attempts_per_sample(instance) + len(instance.audience.followers)
    orders = min(tuning.RANDOM_ORDERS, tuning.FIRST_ROUND_WORK / steps)
    return Schedule(first, width, min(ceil(orders / first), tuning.MOST_ORDERS))


def shares_a_giant(instance: Instance) -> bool:
    """Whether a sample's lists all meet one giant cascade, which need be traversed only once."""
    audience = instance.audience
    starters = (seeds_won(instance) + len(audience.followers)) * audience.first_hop
    giant = instance.branching_ratio >= tuning.GIANT_BRANCHING_RATIO and not instance.is_simulated
    return giant and starters >= 1


def seeds_won(instance: Instance) -> float:
    """About how many of a list's accounts follow back."""
    chances = instance.follow_back[instance.candidates]
    won = chances.sum() if instance.dynamic else chances.max(initial=0) * instance.budget
    return float(min(won, instance.budget))


def sample_work(instance: Instance, retweeters: Sequence[float]) -> float:
    """The steps that it takes to score one sample, given the retweeters of each of its lists."""
    graph, readers = instance.graph, instance.audience.readers
    steps = instance.budget + len(instance.audience.followers)
    reached = np.minimum(
        retweeters, np.inf if instance.is_simulated else instance.live_arcs + steps
    )
    traversed = reached.max(keepdims=True) if shares_a_giant(instance) else reached
    # Accounts that a cascade reaches have more followers than most, and seeds have the most.
    degrees = np.diff(graph.followers.offsets).astype(np.float64)
    arcs = np.minimum(traversed * (degrees @ degrees) / max(graph.arcs, 1), graph.arcs).sum()
    passes = readers + instance.tosses_every_arc + instance.live_arcs / max(graph.arcs, 1)
    each_list = tuning.SCORING_A_STEP * steps + readers * graph.accounts / 8
    return float(
        len(reached) * (each_list + tuning.TRYING_AN_ACCOUNT * attempts_per_sample(instance))
        + tuning.TRAVERSING_A_RETWEETER * traversed.sum()
        + tuning.SCORING_AN_ARC * arcs * passes
        + tuning.DRAWING_A_THRESHOLD * graph.accounts * instance.is_simulated
    )


def affordable_samples(instance: Instance, schedule: Schedule, wanted: float, work: float) -> int:
    """As many of the `wanted` samples as the cap allows, at this much `work` for each.

    Where even the cap would leave the intervals far too wide, most of it is not spent.
    """
    most, width = (
        tuning.SCORING_WORK * work_scale(instance) / work,
        schedule.samples_per_realization,
    )
    if wanted > tuning.HOPELESS**2 * most:
        most /= tuning.HOPELESS
    return max(ceil(min(wanted, most, MAX_SAMPLES - width + 1) / width) * width, schedule.first)
