"""Means and 95% intervals of curves, accumulated as samples stream past.

The unit of the intervals is a draw: the samples in a row that share who follows back.
"""

import numpy as np
from scipy.special import stdtrit

from reachcurve.runtime.arrays import Floats, Int64s
from reachcurve.schema.results import Interval


class CurveStatistics:
    def __init__(self, samples_per_realization: int) -> None:
        self.samples = 0
        self._width = samples_per_realization
        self._sizes: list[Floats] = []
        self._ends: list[Floats] = []  # each draw's total at the last step, for the paired gaps

    def add(self, reach: Int64s) -> None:
        """Add (samples, curves, steps). Only the last call may end inside a draw."""
        if not self.samples:
            # Sums are kept around the first sample, or a small variance would be lost in them.
            self._origin = reach[0].copy()
            self._sum, self._squares, self._by_size = np.zeros((3, *reach.shape[1:]))
        firsts = np.arange(0, len(reach), self._width)
        sizes = np.diff(firsts, append=len(reach)).astype(np.float64)
        totals = (reach - self._origin).astype(np.float64)
        if self._width > 1:
            totals = np.add.reduceat(totals, firsts)
        self._sum += totals.sum(axis=0)
        self._squares += np.einsum("dcs,dcs->cs", totals, totals)
        self._by_size += np.einsum("d,dcs->cs", sizes, totals)
        self._sizes.append(sizes)
        self._ends.append(totals[:, :, -1] + sizes[:, None] * self._origin[:, -1])
        self.samples += len(reach)

    def means(self) -> Floats:
        # Every sample's curve rises, so only rounding could make the mean fall.
        means: Floats = np.maximum.accumulate(self._origin + self._sum / self.samples, axis=1)
        return means

    def half_widths(self) -> Floats:
        sizes, shift = np.concatenate(self._sizes), self._sum / self.samples
        residue = self._squares - 2 * shift * self._by_size + shift**2 * (sizes**2).sum()
        spread: Floats = np.sqrt(np.maximum(residue, 0)) / self.samples
        return spread * _width_factor(len(sizes))

    def gap(self, curve: int, leader: int) -> Interval | None:
        """How far `curve` ends behind `leader`, as a share of it; by the delta method."""
        ends = np.concatenate(self._ends)
        ahead, behind = ends[:, leader], ends[:, curve]
        if ahead.sum() <= 0:
            return None
        ratio = behind.sum() / ahead.sum()
        half = (
            np.sqrt(((behind - ratio * ahead) ** 2).sum()) * _width_factor(len(ends)) / ahead.sum()
        )
        return Interval(mean=1 - ratio, low=1 - ratio - half, high=min(1 - ratio + half, 1.0))


def _width_factor(draws: int) -> float:
    return float(stdtrit(draws - 1, 0.975) * np.sqrt(draws / (draws - 1)))
