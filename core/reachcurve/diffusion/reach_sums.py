"""All that the statistics need of scored samples. It is exact, so batches change no bit of it.

An outcome is one list's reach, summed over the samples of one realization. A total is the sum of
a strategy's outcomes in one realization.

With weights, sums of totals and of their squares outgrow 64 bits. So a total is cut into digits,
and the digits and their products are summed with no carry, as in long multiplication.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachcurve.diffusion.seed_lists import SeedLists
from reachcurve.runtime.arrays import Int64s

# Weights add up to 2⁴⁴ and a total has at most 2⁹ reaches, so three digits hold it. A digit of a
# square is the sum of three products or fewer, which leaves room for 2²¹ realizations.
DIGITS, DIGIT_BITS = 3, 20


class ReachSums(NamedTuple):
    """The first axes are `SeedLists.measures` and `groups`. Steps are 0…K; 0 is before any seed."""

    totals: Int64s  # by digit and step
    squares: Int64s  # of the totals, likewise
    lowest: Int64s  # outcome, by step
    highest: Int64s  # outcome
    largest_step: Int64s  # of any outcome
    ends: Int64s  # by realization: its total at K
    attempts: Int64s  # as `SeedLists.starts` gives them, so with no axis of measures

    @classmethod
    def empty(cls, lists: SeedLists, realizations: int, arrays: Any = np) -> "ReachSums":
        """Ready to be added to. `arrays` is NumPy, or a module like it."""
        rows, steps = (lists.measures, len(lists.groups)), lists.budget + 1
        return cls(
            totals=arrays.zeros((*rows, DIGITS, steps), np.int64),
            squares=arrays.zeros((*rows, 2 * DIGITS - 1, steps), np.int64),
            lowest=arrays.full((*rows, steps), 2**63 - 1, np.int64),
            highest=arrays.zeros(rows, np.int64),
            largest_step=arrays.zeros(rows, np.int64),
            ends=arrays.zeros((*rows, realizations), np.int64),
            attempts=arrays.zeros((rows[1], lists.budget), np.int64),
        )


def sums_of(lists: SeedLists, reach: Int64s, size: int, attempts: Int64s) -> ReachSums:
    """`reach` is shaped like the `lists.starts` of some realizations of this `size`."""
    existing = len(lists.followers)
    whole = reach[:, :, existing - 1 :] if existing else np.insert(reach, 0, 0, axis=2)
    if size > 1:
        whole = whole.reshape(-1, size, *whole.shape[1:]).sum(axis=1)
    sums = ReachSums.empty(lists, len(whole))._replace(attempts=attempts)
    for measure, (group, columns) in product(range(lists.measures), enumerate(lists.groups)):
        at, outcomes = (measure, group), whole[:, columns]
        if measure:
            outcomes = outcomes - outcomes[:, :, :1]
        totals = outcomes.sum(axis=1)
        sums.lowest[at], sums.highest[at] = outcomes.min(axis=(0, 1)), outcomes[:, :, -1].max()
        sums.largest_step[at], sums.ends[at] = np.diff(outcomes).max(), totals[:, -1]
        _add_digits(totals, sums.totals[at], sums.squares[at])
    return sums


def _add_digits(totals: Int64s, sums: Int64s, squares: Int64s) -> None:
    """`totals` is by realization and step, and is used up."""
    digits = [totals]
    for _ in range(DIGIT_BITS, int(totals[:, -1].max()).bit_length(), DIGIT_BITS):
        digits.append(digits[-1] >> DIGIT_BITS)
        digits[-2] &= (1 << DIGIT_BITS) - 1
    for place, digit in enumerate(digits):
        sums[place] += digit.sum(axis=0)
        squares[2 * place] += np.einsum("rs,rs->s", digit, digit)
        for lower, other in enumerate(digits[:place]):
            squares[place + lower] += 2 * np.einsum("rs,rs->s", digit, other)


def merged(parts: Iterable[ReachSums]) -> ReachSums:
    """Of one part or more, in the order of their samples."""
    sums = next(rest := iter(parts))
    ends = [sums.ends]
    for part in rest:
        ends.append(part.ends)
        sums = sums._replace(
            totals=sums.totals + part.totals,
            squares=sums.squares + part.squares,
            lowest=np.minimum(sums.lowest, part.lowest),
            highest=np.maximum(sums.highest, part.highest),
            largest_step=np.maximum(sums.largest_step, part.largest_step),
            attempts=sums.attempts + part.attempts,
        )
    return sums._replace(ends=np.concatenate(ends, axis=-1))


def from_digits(digits: Int64s) -> NDArray[np.object_]:
    """By step, as Python's integers, which have no limit."""
    numbers: NDArray[np.object_] = digits[0].astype(object)
    for place in range(1, len(digits)):
        if digits[place].any():
            numbers += digits[place].astype(object) << place * DIGIT_BITS
    return numbers
