"""Runs kernels on all cores. They release the GIL, so threads are enough."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

from reachcurve.progress import Progress, silent

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Threads:
    def __init__(self, count: int) -> None:
        self.count = count
        self._executor = ThreadPoolExecutor(count, "reachcurve")

    def map(
        self, work: Callable[[Item], Outcome], items: Sequence[Item], progress: Progress = silent
    ) -> Iterator[Outcome]:
        """Yield outcomes in order, with few in flight, so that memory stays bounded."""
        pending: deque[Future[Outcome]] = deque()
        submitted = 0
        try:
            for done in range(len(items)):
                progress("", done / len(items))
                if self.count == 1 or len(items) == 1:
                    yield work(items[done])
                    continue
                while submitted < len(items) and len(pending) <= self.count:
                    pending.append(self._executor.submit(work, items[submitted]))
                    submitted += 1
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def share(
        self, work: Callable[[Sequence[Item]], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        """Deal the items out, one hand a thread. The caller takes a hand, which saves a wake-up."""
        hands = max(1, min(self.count, len(items)))
        others = [self._executor.submit(work, items[hand::hands]) for hand in range(1, hands)]
        return [work(items[::hands]), *(future.result() for future in others)]

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def split(span: range, longest: float, multiple: int = 1) -> list[range]:
    """Cut into near-equal parts, none over `longest`; a multiple of `multiple` parts if it can."""
    parts = -(-len(span) // max(1, int(longest)))
    parts = max(1, min(len(span), -(-parts // multiple) * multiple))
    cuts = [span.start + len(span) * part // parts for part in range(parts + 1)]
    return [range(start, stop) for start, stop in pairwise(cuts)]
