"""Jobs that run side by side report on the caller's thread, and stop together."""

import threading
import time

import pytest

from reachcurve.runtime.progress import silent
from reachcurve.runtime.threads import map_jobs


def endless(progress):
    while True:
        progress("working", 0.5)
        time.sleep(0.001)


def test_outcomes_keep_their_order_and_progress_adds_up():
    seen, reported = [], threading.Event()

    def work(item, progress):
        progress(item, 0.5)
        assert item != "first" or reported.wait(60)
        return item.upper()

    def progress(phase, fraction):
        seen.append((threading.current_thread(), phase, fraction))
        if fraction == 2.5 / 3:
            reported.set()

    assert map_jobs(work, ["first", "b", "c"], 3, 2, progress) == ["FIRST", "B", "C"]
    assert seen[-1][1:] == ("first", 2.5 / 3)
    assert {thread for thread, _, _ in seen} == {threading.current_thread()}


def test_one_jobs_error_stops_the_others():
    def work(item, progress):
        return endless(progress) if item else 1 / item

    with pytest.raises(ZeroDivisionError):
        map_jobs(work, [1, 0, 1, 1], 4, 2, silent)


def test_a_cancel_stops_the_running_jobs_and_starts_no_more():
    def cancel(phase, fraction):
        raise KeyboardInterrupt

    started = []
    with pytest.raises(KeyboardInterrupt):
        map_jobs(lambda item, it: (started.append(item), endless(it)), range(5), 5, 2, cancel)
    assert len(started) <= 2
