"""Scores lists on the host: writes them out, has their cascades simulated, and sums the reach."""

from collections.abc import Callable

from reachcurve.diffusion.cascades import Starts
from reachcurve.diffusion.reach_sums import ReachSums, merged, sums_of
from reachcurve.diffusion.seed_lists import Realizations, SeedLists
from reachcurve.runtime.arrays import Int64s
from reachcurve.runtime.progress import Progress, part_of

_STEPS_AT_ONCE = 1 << 20  # bounds the memory


def score_in_blocks(
    lists: SeedLists,
    realizations: Realizations,
    reach_of: Callable[[Starts, Progress], Int64s],
    progress: Progress,
) -> ReachSums:
    """`reach_of` answers as `diffusion.cascades.score` does."""
    blocks = realizations.blocks(_STEPS_AT_ONCE / (lists.list_work * lists.per_sample))
    return merged(
        sums_of(lists, reach_of(starts, part_of(progress, at, blocks)), realizations.size, attempts)
        for at, (starts, attempts) in enumerate(lists.starts(blocks))
    )
