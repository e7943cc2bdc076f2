"""Takes in a repost log in one pass, and hands it out again in parts that hold whole posts.

Rows are hash-partitioned by post, as in an external group-by. What exceeds the memory limit
spills to disk, and no step sorts more than a part at a time.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from reachcurve.runtime.arrays import Floats, Int64s, UInt64s
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.spill import Spill
from reachcurve.runtime.threads import map_ahead
from reachcurve.schema.fits import DateOrder
from reachcurve.study.fitting.keys import AccountIndex, id_keys
from reachcurve.study.fitting.times import Calendar, Times, read_times

COLUMNS = ("account", "post", "time")
ROWS_AT_ONCE = 1 << 17
BYTES_PER_ROW = 250  # while a thread parses or sorts it
_BUCKET_BITS = 12
_HALFWAY_ROWS = 2_000_000  # where the progress of a log of unknown length stands at a half


class Rows(NamedTuple):
    posts: UInt64s
    accounts: Int64s  # negative outside the graph
    times: Floats


class _Chunk(NamedTuple):
    """Rows in the order of their buckets: bucket b has rows `offsets[b]:offsets[b + 1]`."""

    offsets: Int64s
    posts: UInt64s
    accounts: Int64s
    times: dict[DateOrder, Floats]


@dataclass(frozen=True)
class Log:
    chunks: list[_Chunk]
    date_order: DateOrder
    has_dates: bool
    outside_rows: int
    offsets: Int64s  # of the buckets, over all chunks

    @property
    def rows(self) -> int:
        return int(self.offsets[-1])

    def parts(self) -> list[range]:
        """Runs of buckets, with about ROWS_AT_ONCE rows each."""
        cuts = self.offsets.searchsorted(np.arange(ROWS_AT_ONCE, self.rows, ROWS_AT_ONCE))
        bounds = sorted({0, *cuts.tolist(), len(self.offsets) - 1})
        return [range(*pair) for pair in pairwise(bounds) if self.rows_in(range(*pair))]

    def rows_in(self, part: range) -> int:
        return int(self.offsets[part.stop] - self.offsets[part.start])

    def first_rows(self, part: range) -> Rows:
        """Each account's earliest row for each post of the part, by post and then account."""
        spans = [(c, slice(c.offsets[part.start], c.offsets[part.stop])) for c in self.chunks]
        posts = np.concatenate([chunk.posts[span] for chunk, span in spans])
        accounts = np.concatenate([chunk.accounts[span] for chunk, span in spans])
        times = np.concatenate([chunk.times[self.date_order][span] for chunk, span in spans])
        order = np.lexsort((accounts, posts))
        posts, accounts = posts[order], accounts[order]
        is_first = np.append(True, (posts[1:] != posts[:-1]) | (accounts[1:] != accounts[:-1]))
        firsts = np.flatnonzero(is_first)
        return Rows(posts[firsts], accounts[firsts], np.minimum.reduceat(times[order], firsts))


def read_log(
    batches: Iterable[pl.DataFrame],
    index: AccountIndex,
    dates: DateOrder | None,
    spill: Spill,
    threads: int,
    progress: Progress,
) -> Log:
    def convert(numbered: tuple[int, pl.DataFrame]) -> tuple[_Chunk, Times, pl.Series]:
        first_row, frame = numbered
        posts = id_keys(frame["post"], first_row)
        accounts = index.find(id_keys(frame["account"], first_row))
        times = read_times(frame["time"])
        return _bucketed(posts, accounts, times, spill), times, frame["time"]

    calendar, chunks, rows, outside = Calendar(dates), [], 0, 0
    with closing(map_ahead(convert, _frames(batches), threads if threads > 1 else 0)) as converted:
        for chunk, times, cells in converted:
            calendar.check(times, cells, rows + 1)
            chunks.append(chunk)
            rows += len(cells)
            outside += int((chunk.accounts < 0).sum())
            progress("reading", rows / (rows + _HALFWAY_ROWS))
    if not rows:
        raise InputError("The log has no rows. It needs an account, a post and a time.", "reposts")
    offsets = sum((chunk.offsets for chunk in chunks[1:]), chunks[0].offsets)
    return Log(chunks, calendar.order(), calendar.has_dates, outside, offsets)


def _bucketed(posts: UInt64s, accounts: Int64s, times: Times, spill: Spill) -> _Chunk:
    buckets = (posts >> np.uint64(64 - _BUCKET_BITS)).astype(np.uint16)
    order = buckets.argsort(kind="stable")
    offsets = np.append(0, np.bincount(buckets, minlength=1 << _BUCKET_BITS).cumsum())
    day_first = month_first = spill.keep(times.day_first[order])
    if times.month_first is not times.day_first:
        month_first = spill.keep(times.month_first[order])
    return _Chunk(
        spill.keep(offsets),
        spill.keep(posts[order]),
        spill.keep(accounts[order]),
        {"day-first": day_first, "month-first": month_first},
    )


def _frames(batches: Iterable[pl.DataFrame]) -> Iterator[tuple[int, pl.DataFrame]]:
    """Frames of about ROWS_AT_ONCE rows, each with the number of its first row."""
    waiting: list[pl.DataFrame] = []
    done = held = 0
    for batch in batches:
        if missing := [name for name in COLUMNS if name not in batch.columns]:
            raise InputError(
                f"The log has no column {missing[0]!r}. It needs account, post and time.", "reposts"
            )
        for frame in batch.select(COLUMNS).iter_slices(ROWS_AT_ONCE):
            if waiting and (held + len(frame) > ROWS_AT_ONCE or frame.schema != waiting[0].schema):
                yield done + 1, pl.concat(waiting)
                waiting, done, held = [], done + held, 0
            waiting.append(frame)
            held += len(frame)
    if held:
        yield done + 1, pl.concat(waiting)
