"""Runs kernels on all cores. They release the GIL, so threads are enough."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import TypeVar

from reachcurve.runtime.progress import Progress, part_of, silent

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_SECONDS_BETWEEN_REPORTS = 0.05


class _StoppedError(Exception):
    """Ends a job once another has failed, or the caller has cancelled."""


def map_ahead(
    work: Callable[[Item], Outcome], items: Iterable[Item], workers: int
) -> Generator[Outcome, None, None]:
    """As `map`, with `work` on `workers` threads, or on the caller's if that is 0.

    Only one item more than there are workers is in flight, so memory stays bounded. The items are
    always drawn on the caller's thread, so they may report progress.
    """
    if workers == 0:
        yield from map(work, items)
        return
    running: deque[Future[Outcome]] = deque()
    executor = ThreadPoolExecutor(workers, "reachcurve")
    try:
        for item in items:
            running.append(executor.submit(work, item))
            del item
            if len(running) > workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        executor.shutdown(cancel_futures=True)


def map_tasks(
    work: Callable[[Item], Outcome],
    tasks: Sequence[Item],
    threads: int,
    progress: Progress = silent,
) -> Iterator[Outcome]:
    """`map_ahead` over a known number of tasks, with progress. One thread is the caller's own."""
    with closing(
        map_ahead(work, tasks, threads if min(threads, len(tasks)) > 1 else 0)
    ) as outcomes:
        for done in range(len(tasks)):
            progress("", done / len(tasks))
            yield next(outcomes)


def map_jobs(
    work: Callable[[Item, Progress], Outcome],
    items: Iterable[Item],
    count: int,
    threads: int,
    progress: Progress,
) -> list[Outcome]:
    """For `count` long jobs that report their own progress. One thread is the caller's own.

    `progress` is called only on the caller's thread, with the phase of the earliest running job.
    """
    if threads == 1:
        return [work(item, part_of(progress, at, range(count))) for at, item in enumerate(items)]
    reports, stopped = dict[int, tuple[str, float]](), False

    def report(at: int, phase: str, fraction: float) -> None:
        if stopped:
            raise _StoppedError
        reports[at] = phase, fraction

    executor = ThreadPoolExecutor(threads, "reachcurve")
    try:
        jobs = [executor.submit(work, item, partial(report, at)) for at, item in enumerate(items)]
        while True:
            done, others = wait(jobs, _SECONDS_BETWEEN_REPORTS, FIRST_EXCEPTION)
            outcomes = [job.result() for job in jobs if job in done]
            if not others:
                return outcomes
            if running := [reports[at] for at in sorted(reports) if jobs[at] in others]:
                progress(running[0][0], (len(done) + sum(each for _, each in running)) / count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        stopped = True
        executor.shutdown()


def split(span: range, longest: float, multiple: int = 1) -> list[range]:
    """Cut into near-equal parts, none over `longest`; a multiple of `multiple` parts if it can."""
    parts = -(-len(span) // max(1, int(longest)))
    parts = max(1, min(len(span), -(-parts // multiple) * multiple))
    cuts = [span.start + len(span) * part // parts for part in range(parts + 1)]
    return [range(start, stop) for start, stop in pairwise(cuts)]
