"""Fits p to a repost log: read it, count each post's trials, maximize, and test on later posts."""

from collections.abc import Iterable, Sequence

import polars as pl

from reachcurve.graph.graph import Graph
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import Progress, portion, silent
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import Spill
from reachcurve.runtime.threads import map_tasks
from reachcurve.schema.fits import FitOptions, LogCounts, RepostFit
from reachcurve.study.fitting import prediction, trials
from reachcurve.study.fitting.backtest import backtest
from reachcurve.study.fitting.capacity import threads_within
from reachcurve.study.fitting.keys import INDEX_BYTES_PER_ACCOUNT, AccountIndex
from reachcurve.study.fitting.likelihood import Likelihood
from reachcurve.study.fitting.log import BYTES_PER_ROW, ROWS_AT_ONCE, Log, read_log
from reachcurve.study.fitting.suggestion import suggested_p
from reachcurve.study.fitting.trials import Posts, count_trials

# A log that omits unreposted posts may still have a few, such as those that only their author
# reposted. One that keeps them has about as many as the model expects, or more.
_STRAY_SHARE = 0.1
_NOTABLE_TIES = 0.1  # of the explained reposts


def fit_reposts(
    graph: Graph,
    batches: Iterable[pl.DataFrame],
    options: FitOptions,
    *,
    resources: Resources,
    progress: Progress = silent,
) -> RepostFit:
    """`batches` have the columns account, post and time, of any types and in any row order."""
    spill = Spill(resources)
    parts, counts, has_dates = _read(
        graph, batches, options, resources, spill, portion(progress, 0, 0.75)
    )
    progress("fitting", 0.75)
    plain = Likelihood.of(parts, corrected=False)
    if plain.is_flat:
        raise InputError(
            "The log says nothing about p: in the graph, nobody had a chance to repost after an "
            "account that they follow. Check the graph's direction, and the log's times.",
            "reposts",
        )
    uncorrected = plain.best_p()
    omits = counts.unreposted_posts <= _STRAY_SHARE * _expected_unreposted(parts, uncorrected)
    corrected = omits if options.correction is None else options.correction
    likelihood = Likelihood.of(parts, corrected=True) if corrected else plain
    if likelihood.is_flat:
        raise InputError(
            "correction: once corrected for omitted posts, the log says nothing about p. Use a "
            "longer log, or turn the correction off if it omits none.",
            "correction",
        )
    p = likelihood.estimate(options.seed, portion(progress, 0.77, 0.82))

    threads = threads_within(resources, 0, prediction.BYTES_PER_ACCOUNT * graph.accounts)
    simulator = prediction.Simulator(graph, options.seed, threads)
    tested = backtest(parts, corrected, has_dates, simulator, spill, portion(progress, 0.82, 1))
    halves = (tested.earlier.p.mean, tested.later.p.mean) if tested else ()
    progress("fitting", 1.0)
    return RepostFit(
        options=options,
        p=p,
        explained=counts.explained_reposts / max(counts.reposts, 1),
        omits_unreposted=omits,
        corrected=corrected,
        uncorrected_p=uncorrected,
        suggested_p=suggested_p(p.mean, p.low, p.high, *halves),
        log=counts,
        backtest=tested,
        warnings=_warnings(parts, counts),
    )


def _read(
    graph: Graph,
    batches: Iterable[pl.DataFrame],
    options: FitOptions,
    resources: Resources,
    spill: Spill,
    progress: Progress,
) -> tuple[list[Posts], LogCounts, bool]:
    """The posts, their counts, and whether times are dates. The rows are freed on return."""
    index_bytes = INDEX_BYTES_PER_ACCOUNT * graph.accounts
    threads = threads_within(resources, index_bytes, BYTES_PER_ROW * ROWS_AT_ONCE)
    index = AccountIndex(graph, portion(progress, 0, 0.1))
    log = read_log(batches, index, options.dates, spill, threads, portion(progress, 0.1, 0.55))
    if log.outside_rows == log.rows:
        raise InputError(
            f"None of the log's {log.rows:,} rows names an account of the graph. Check that both "
            "use the same ids, and that the columns account and post are not swapped.",
            "reposts",
        )
    spans = log.parts()
    thread_bytes = (
        BYTES_PER_ROW * max(map(log.rows_in, spans)) + trials.BYTES_PER_ACCOUNT * graph.accounts
    )
    counted = map_tasks(
        lambda span: count_trials(graph, log.first_rows(span), spill),
        spans,
        threads_within(resources, index_bytes, thread_bytes),
        lambda _, done: progress("counting", 0.55 + 0.45 * done),
    )
    parts = list(counted)
    return parts, _counts(log, parts), log.has_dates


def _counts(log: Log, parts: Sequence[Posts]) -> LogCounts:
    def total(name: str) -> int:
        return sum(int(getattr(posts, name).sum()) for posts in parts)

    posts = sum(len(posts.times) for posts in parts)
    return LogCounts(
        rows=log.rows,
        repeated_rows=log.rows - posts - total("reposts"),
        outside_rows=log.outside_rows,
        posts=posts,
        unreposted_posts=total("unreposted"),
        reposts=total("reposts"),
        outside_reposts=total("outside"),
        explained_reposts=total("explained"),
        tied_reposts=total("tied"),
    )


def _expected_unreposted(parts: Sequence[Posts], p: float) -> float:
    """Among the posts that nobody reposted from outside the author's cascade."""
    followers = (posts.followers[posts.unreposted | posts.started_by_author] for posts in parts)
    return sum(float((1 - prediction.chance_of_any(p, some)).sum()) for some in followers)


def _warnings(parts: Sequence[Posts], counts: LogCounts) -> list[str]:
    warnings = []
    if counts.outside_rows:
        warnings.append(
            f"Accounts that are not in the graph have {counts.outside_rows:,} of the log's "
            f"{counts.rows:,} rows. They have no part in p, and their reposts count as unexplained."
        )
    if counts.tied_reposts > _NOTABLE_TIES * counts.explained_reposts:
        warnings.append(
            f"For {counts.tied_reposts:,} of the reposts, a followed account acted at the very "
            "same time. They count as unexplained, so p may be too low. Use finer times."
        )
    fewest = min(int(posts.reposts.min()) for posts in parts)
    if fewest > 1:
        warnings.append(
            f"Every post has at least {fewest:,} reposts. If the log was cut down to popular "
            "posts, p is too high: the correction allows only for posts with no repost."
        )
    return warnings
