"""Fits p on the earlier half of a log's posts, and predicts the reposts of the later half.

The split is by time, because a random one would hide drift and flatter the model.
"""

from collections.abc import Sequence

import numpy as np

from reachcurve.runtime.arrays import Bools, Floats, Int64s
from reachcurve.runtime.progress import Progress, portion
from reachcurve.runtime.spill import Spill
from reachcurve.schema.fits import Backtest, BacktestRow, Period
from reachcurve.study.fitting.likelihood import Choice, Likelihood
from reachcurve.study.fitting.prediction import Simulator, chance_of_any
from reachcurve.study.fitting.times import time_text
from reachcurve.study.fitting.trials import Posts

# Each row of the table takes the authors with at least so many followers: 0, 1, 3, 10, 30…
_BANDS = np.array([0, *(step * 10**power for power in range(11) for step in (1, 3))])
_SIMULATED_POSTS = 1 << 14  # in a band, at most


def backtest(
    parts: Sequence[Posts],
    corrected: bool,
    has_dates: bool,
    simulator: Simulator,
    spill: Spill,
    progress: Progress,
) -> Backtest | None:
    """None unless both halves have trials to fit on."""
    cut, seed = _first_later_time(parts, spill), simulator.seed

    def is_earlier(posts: Posts) -> Bools:
        return (posts.times < cut) & (posts.reposted_in_graph | (not corrected))

    def is_later(posts: Posts) -> Bools:
        return (posts.times >= cut) & (posts.reposted_in_graph | (not corrected))

    earlier = _period(parts, corrected, is_earlier, seed, portion(progress, 0, 0.2))
    later = _period(parts, corrected, is_later, seed, portion(progress, 0.2, 0.4))
    if earlier is None or later is None:
        return None
    rows = _rows(parts, is_later, corrected, earlier.p.mean, simulator, portion(progress, 0.4, 1))
    return Backtest(
        split_at=time_text(cut, has_dates),
        earlier=earlier,
        later=later,
        drift=later.p.mean / earlier.p.mean if earlier.p.mean else None,
        predicted=sum(row.posts * row.predicted for row in rows) / later.posts,
        observed=sum(row.posts * row.observed for row in rows) / later.posts,
        rows=rows,
    )


def _first_later_time(parts: Sequence[Posts], spill: Spill) -> float:
    """The median time, or the next one if no post is earlier than that."""
    times: Floats = spill.empty(sum(len(posts.times) for posts in parts), np.float64)
    np.concatenate([posts.times for posts in parts], out=times)
    times.partition(middle := len(times) // 2)
    if times.min() < times[middle]:
        return float(times[middle])
    return float(times.min(where=times > times[middle], initial=times.max()))


def _period(
    parts: Sequence[Posts], corrected: bool, choose: Choice, seed: int, progress: Progress
) -> Period | None:
    likelihood = Likelihood.of(parts, corrected, choose)
    if likelihood.is_flat:
        return None
    reposts = sum(int(posts.reposts[choose(posts)].sum()) for posts in parts)
    explained = sum(int(posts.explained[choose(posts)].sum()) for posts in parts)
    return Period(
        posts=sum(int(choose(posts).sum()) for posts in parts),
        p=likelihood.estimate(seed, progress),
        explained=explained / max(reposts, 1),
    )


def _rows(
    parts: Sequence[Posts],
    is_later: Choice,
    corrected: bool,
    p: float,
    simulator: Simulator,
    progress: Progress,
) -> list[BacktestRow]:
    totals = np.zeros((len(_BANDS), 3), np.int64)  # posts, reposts in the graph, explained ones
    samples = [np.empty((0, 3), np.int64) for _ in _BANDS]  # author, followers, is truncated
    for posts in parts:
        later = np.flatnonzero(is_later(posts))
        bands = _BANDS.searchsorted(posts.followers[later], side="right") - 1
        columns = (posts.authors, posts.followers, posts.started_by_author & corrected)
        for band in np.unique(bands):
            members = later[bands == band]
            totals[band] += (
                len(members),
                posts.reposts[members].sum() - posts.outside[members].sum(),
                posts.explained[members].sum(),
            )
            # Posts come in the order of their hashes, so the first ones are a random sample.
            taken = members[: _SIMULATED_POSTS - len(samples[band])]
            samples[band] = np.vstack([samples[band], np.column_stack([c[taken] for c in columns])])
    rows, filled = [], np.flatnonzero(totals[:, 0])
    for done, band in enumerate(filled):
        report = portion(progress, done / len(filled), (done + 1) / len(filled))
        count, reposts, explained = totals[band].tolist()
        rows.append(
            BacktestRow(
                fewest_followers=int(_BANDS[band]),
                most_followers=int(_BANDS[band + 1]) - 1,
                posts=count,
                predicted=_predicted(samples[band], p, simulator, report) if band and p else 0.0,
                observed=reposts / count,
                observed_explained=explained / count,
            )
        )
    return rows


def _predicted(sample: Int64s, p: float, simulator: Simulator, progress: Progress) -> float:
    """A post that is in the log only because it was reposted is predicted given that it was."""
    authors, followers, truncated = sample.T
    means = simulator.mean_given_any(p, authors.astype(np.int32), progress, all_authors=False)
    chances = np.where(truncated, 1.0, chance_of_any(p, followers))
    return float(chances.mean() * np.average(means, weights=chances[: len(means)]))
