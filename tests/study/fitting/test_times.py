from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from reachcurve.runtime.errors import InputError
from reachcurve.study.fitting.times import Calendar, read_times
from tests.study.fitting.logs import fit
from tests.support.graphs import graph_of

MOMENT = datetime(2021, 3, 14, 15, 9, tzinfo=UTC)
MIDNIGHT = datetime(2021, 3, 14, tzinfo=UTC)
SPELLINGS = [
    "2021-03-14T15:09:00Z",
    "2021-03-14T15:09:00.000Z",
    "2021-03-14T16:09:00+01:00",
    "2021-03-14T09:39:00-0530",
    "2021-03-14T15:09",
    "20210314T150900Z",
    "2021-03-14 17:09:00+02",
    "2021-03-14 15:09:00 UTC",
    "2021-03-14 15:09 +0000",
    " 2021/03/14 15:09:00 ",
    "Sun Mar 14 15:09:00 +0000 2021",
    "Sun Mar 14 10:09:00 -0500 2021",
    "Sun, 14 Mar 2021 15:09:00 GMT",
    "March 14, 2021 3:09 PM",
    "Mar 14, 2021 15:09",
    "14 Mar 2021 15:09",
    "14-Mar-2021 15:09:00",
]
LOCAL = ["14/03/2021 15:09", "14.03.2021 15:09:00", "3/14/2021 3:09:00 PM", "3/14/21 15:09"]


def seconds(*batches, order=None):
    calendar, read = Calendar(order), []
    for cells in map(pl.Series, batches):
        read.append(read_times(cells))
        calendar.check(read[-1], cells, 1)
    column = calendar.order() == "month-first"
    return [value / 1e6 for times in read for value in times[column]]


@pytest.mark.parametrize("cell", [*SPELLINGS, *LOCAL, MOMENT.astimezone(ZoneInfo("Asia/Tokyo"))])
def test_a_moment_is_read_however_it_is_written(cell):
    assert seconds([cell]) == [MOMENT.timestamp()]


def test_formats_may_be_mixed():
    assert set(seconds(SPELLINGS)) == set(seconds(SPELLINGS[::-1])) == {MOMENT.timestamp()}
    assert seconds(["2021-03-14", "14/03/21"], [date(2021, 3, 14)]) == [MIDNIGHT.timestamp()] * 3


def test_epochs_keep_their_values():
    assert read_times(pl.Series(["1615734540000", "1.5", "-3"])).day_first.tolist() == [
        1615734540000,
        1.5,
        -3,
    ]


def test_a_later_row_or_the_option_settles_an_ambiguous_date():
    march, april = (datetime(2021, *day, tzinfo=UTC).timestamp() for day in ((3, 4), (4, 3)))
    assert seconds(["03/04/2021"], ["03/14/2021"])[0] == march
    assert seconds(["03/04/2021"], ["14/03/2021"])[0] == april
    assert seconds(["03/04/2021"], order="month-first") == [march]


def test_the_order_of_dates_reaches_the_fit():
    graph = graph_of([("a", "b"), ("a", "c")])
    rows = [("a", 0, "03/04/2021"), ("b", 0, "04/03/2021")]
    assert fit(graph, rows, dates="month-first", correction=False).explained == 1
    assert fit(graph, rows, dates="day-first", correction=False).explained == 0


@pytest.mark.parametrize(
    ("batches", "message", "field"),
    [
        ([["03/04/2021", "05/04/2021"]], "'03/04/2021' on row 1 .* day or the month", "dates"),
        ([["14/03/2021"], ["03/14/2021"]], "not day-first", "dates"),
        ([["2021-03-14", "yesterday"]], "'yesterday' on row 2 .* cannot be read", "reposts"),
        ([["2021-02-30"]], "cannot be read", "reposts"),
        ([["2021-03-14 15:09 CST"]], "cannot be read", "reposts"),
        ([[1.0, float("inf")]], "cannot be read", "reposts"),
        ([["1", None]], "Row 2 of the log has no time", "reposts"),
        ([[MOMENT, None]], "Row 2 of the log has no time", "reposts"),
        ([["1615734540"], ["2021-03-14"]], "mix numbers and dates", "reposts"),
        ([[time(15, 9)]], "of type Time", "reposts"),
    ],
)
def test_times_that_cannot_be_ordered_are_refused(batches, message, field):
    with pytest.raises(InputError, match=message) as refusal:
        seconds(*batches)
    assert refusal.value.field == field
