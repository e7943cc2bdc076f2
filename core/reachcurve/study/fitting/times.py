"""Reads a log's times as numbers that sort the same way.

Only their order matters, so an epoch may be in any unit. Dates become microseconds since 1970,
and a date without a zone is taken as UTC. Whether 03/04/2021 is in March may be settled only by
the last row of a log, so such dates are read both ways until then.
"""

from datetime import UTC, datetime, timedelta
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from reachcurve.runtime.arrays import Bools, Floats
from reachcurve.runtime.errors import InputError
from reachcurve.schema.fits import DateOrder

_CLOCKS = (" %H:%M:%S%.f", " %H:%M", " %I:%M:%S %p", " %I:%M %p")
_ZONES = ("", "%#z", " %#z")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# `%Y` also accepts two digits, and would put 03/04/21 in the year 3 or 21.
_EARLIEST = (datetime(1000, 1, 1, tzinfo=UTC) - _EPOCH) / timedelta(microseconds=1)


def _with_clocks(*days: str) -> list[str]:
    return [*map("".join, product(days, _CLOCKS, _ZONES)), *days]


_UNAMBIGUOUS = [
    *map("".join, product(("%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M", "%Y%m%dT%H%M%S"), _ZONES)),
    "%a %b %d %H:%M:%S %z %Y",  # Twitter's API and archive
    "%a %b %d %H:%M:%S %Y",
    *_with_clocks("%Y-%m-%d", "%Y/%m/%d", "%a, %d %b %Y", "%d %B %Y", "%B %d, %Y", "%d-%b-%Y"),
]
_DAY_FIRST = _with_clocks("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y", "%d.%m.%y")
_MONTH_FIRST = _with_clocks("%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y", "%m/%d/%y", "%m.%d.%y")


class Times(NamedTuple):
    """Some rows' times, read both ways; NaN where that way gives no date."""

    day_first: Floats
    month_first: Floats  # the same array, unless a date's order is in question
    numbers: int  # how many rows hold a number and not a date


def read_times(cells: pl.Series) -> Times:
    if cells.dtype in (pl.Date, pl.Datetime):
        times = cells.dt.epoch("us").cast(pl.Float64).to_numpy()
        return Times(times, times, 0)
    if cells.dtype == pl.Duration:
        cells = cells.dt.total_microseconds()
    if not cells.dtype.is_numeric():
        if cells.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Null):
            raise InputError(
                f"The log's time column is of type {cells.dtype}. It must hold epochs or dates.",
                "reposts",
            )
        cells = cells.cast(pl.String).str.strip_chars()
    times = cells.cast(pl.Float64, strict=False).to_numpy()
    times = np.where(np.isfinite(times), times, np.nan)
    numbers = int(np.isfinite(times).sum())
    if numbers == len(times) or cells.dtype != pl.String:
        return Times(times, times, numbers)
    cells = cells.str.replace(r" ?(UTC|GMT)$", "")
    in_question = cells.str.contains(r"^[0-9]{1,2}[-./][0-9]").fill_null(False).to_numpy()
    times = _with_dates(times, cells, np.isnan(times) & ~in_question, _UNAMBIGUOUS)
    in_question = in_question & np.isnan(times)
    # Only a cell whose month is at most 12 can be read, and the others would try every format.
    leading = cells.filter(in_question).str.extract_groups(r"^([0-9]+).([0-9]+)").struct.unnest()
    readings = []
    for month, formats in ((leading["2"], _DAY_FIRST), (leading["1"], _MONTH_FIRST)):
        wanted = in_question.copy()
        wanted[in_question] = month.cast(pl.Float64).to_numpy() <= 12
        readings.append(_with_dates(times, cells, wanted, formats))
    return Times(readings[0], readings[1], numbers)


def _with_dates(times: Floats, cells: pl.Series, wanted: Bools, formats: list[str]) -> Floats:
    """Fill in the wanted rows that any format can read; `times` itself if none is wanted."""
    unread = np.flatnonzero(wanted)
    if not len(unread):
        return times
    times, texts = times.copy(), cells.gather(unread)
    # A failed parse costs as much as a good one, so the first cell's format goes first.
    first = texts.head(1)
    likely = next((form for form in formats if not np.isnan(_parsed(first, form)[0])), None)
    for form in [likely, *formats] if likely else formats:
        times[unread] = _parsed(texts, form)
        left = np.isnan(times[unread])
        unread, texts = unread[left], texts.filter(left)
        if not len(unread):
            break
    return times


def _parsed(texts: pl.Series, form: str) -> Floats:
    dates = texts.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    times = dates.dt.epoch("us").cast(pl.Float64).to_numpy()
    return np.where(times >= _EARLIEST, times, np.nan)


class Calendar:
    """Gathers what a whole log shows about how its times are written."""

    def __init__(self, order: DateOrder | None) -> None:
        self._orders: list[DateOrder] = [order] if order else ["day-first", "month-first"]
        self._ambiguous: str | None = None
        self._has_numbers = self.has_dates = False

    def check(self, times: Times, cells: pl.Series, first_row: int) -> None:
        def place(faulty: Bools) -> str:
            row = int(faulty.argmax())
            return f"{str(cells[row])!r:.60} on row {first_row + row:,}"

        unread = {
            "day-first": np.isnan(times.day_first),
            "month-first": np.isnan(times.month_first),
        }
        if (faulty := unread["day-first"] & unread["month-first"]).any():
            row = int(faulty.argmax())
            fault = (
                f"Row {first_row + row:,} of the log has no time"
                if cells[row] in (None, "")
                else f"The time {place(faulty)} of the log cannot be read"
            )
            raise InputError(
                f"{fault}. Write an epoch, or a date such as 2021-03-04T15:30:00Z.", "reposts"
            )
        self._has_numbers |= times.numbers > 0
        self.has_dates |= times.numbers < len(cells)
        if self._has_numbers and self.has_dates:
            raise InputError(
                "The log's times mix numbers and dates, which cannot be put in order. Write them "
                "all one way.",
                "reposts",
            )
        possible = [order for order in self._orders if not unread[order].any()]
        if not possible:
            order = self._orders[0]
            raise InputError(
                f"The date {place(unread[order])} of the log is not {order}, as `dates` or other "
                "rows say that it is. Write all dates one way, best as 2021-03-04.",
                "dates",
            )
        self._orders = possible
        if not self._ambiguous and (differs := times.day_first != times.month_first).any():
            self._ambiguous = place(differs)

    def order(self) -> DateOrder:
        """Ask once every row has been checked."""
        if self._ambiguous and len(self._orders) > 1:
            raise InputError(
                f"The date {self._ambiguous} of the log could have the day or the month first, "
                'and no row settles it. Set `dates` to "day-first" or "month-first".',
                "dates",
            )
        return self._orders[0]


def time_text(time: float, is_date: bool) -> str:
    if is_date:
        return f"{np.datetime64(int(time), 'us').astype('datetime64[s]')}Z"
    return np.format_float_positional(time, trim="-")
