"""Whatever stops an import, nothing is left behind and nothing that was there is lost."""

import shutil
import threading
from contextlib import contextmanager

import numpy as np
import polars as pl
import pytest

from reachcurve.io.build.builder import build_graph
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.generate import write_generated
from reachcurve.runtime.errors import CapacityError, FormatError, InputError
from reachcurve.runtime.resources import Resources
from tests.support.graphs import batch_of, rows_of

SPILLING = Resources(threads=2, memory_limit=1)


class Cancelled(BaseException):
    pass


def batches():
    ends = np.random.default_rng(0).integers(5000, size=(3, 2, 15_000), dtype=np.uint64)
    return [RowBatch(pl.Series(first), pl.Series(second)) for first, second in ends]


def build(folder, rows=None, **options):
    return build_graph(rows or rows_of(batches()), folder, id="id", name="name", **options)


@contextmanager
def files_limited_to(size):
    """Writes then fail as they do on a full disk, without filling one."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_progress_rises_to_one_and_can_cancel_at_every_call(tmp_path):
    calls = []
    build(tmp_path / "graph", resources=SPILLING, progress=lambda *call: calls.append(call))
    shutil.rmtree(tmp_path / "graph")
    fractions = [fraction for _, fraction in calls]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)
    assert len({phase for phase, _ in calls}) == 6

    threads = set(threading.enumerate())
    for allowed in range(len(calls)):
        turns = iter(range(allowed))

        def progress(phase, fraction, turns=turns):
            if next(turns, None) is None:
                raise Cancelled

        with pytest.raises(Cancelled):
            build(tmp_path / "graph", resources=SPILLING, progress=progress, durable=False)
        assert not list(tmp_path.iterdir())
        assert set(threading.enumerate()) <= threads


def test_a_readers_error_passes_through(tmp_path):
    def failing():
        yield from batches()
        raise FormatError("Line 45,001 has one cell.")

    with pytest.raises(FormatError, match="Line 45,001"):
        build(tmp_path / "graph", rows_of(failing()), resources=SPILLING)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("resources", "size"), [(SPILLING, 1000), (SPILLING, 300_000), (Resources(), 100_000)]
)
def test_a_disk_that_fills_up_is_a_capacity_error(tmp_path, resources, size):
    build(tmp_path / "earlier")  # and compiles, which writes files too
    with files_limited_to(size), pytest.raises(CapacityError, match="disk filled up"):
        build(tmp_path / "graph", resources=resources)
    assert [path.name for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("name", ["rows.txt", "rows.txt.gz", "rows.parquet", "parts"])
def test_generating_onto_a_full_disk_is_a_capacity_error(tmp_path, name):
    write_generated(tmp_path / f"earlier-{name}", arcs=10)
    with files_limited_to(10_000), pytest.raises(CapacityError, match="disk filled up"):
        write_generated(tmp_path / name, arcs=50_000)
    assert [path.name for path in tmp_path.iterdir()] == [f"earlier-{name}"]


def test_free_disk_is_checked_before_a_row_is_read(tmp_path):
    rows = rows_of(batches(), estimated_rows=10**16)
    with pytest.raises(CapacityError, match=r"needs about 200\.0 PB of disk"):
        build(tmp_path / "graph", rows)
    assert len(list(rows.batches)) == 3
    assert not list(tmp_path.iterdir())


def test_what_exists_is_never_replaced(tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    graph = build(tmp_path / "empty", rows_of([batch_of([(1, 2)])]))
    (tmp_path / "notes").write_text("mine")
    for taken, cause in [("empty", "holds a graph"), ("notes", "exists"), ("", "exists")]:
        with pytest.raises(InputError, match=cause):
            build(tmp_path / taken)
    with pytest.raises(InputError, match="Cannot write"):
        build(tmp_path / "notes" / "graph")
    assert (tmp_path / "notes").read_text() == "mine"
    assert (graph.folder / "followers.accounts").stat().st_size == 4

    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    with pytest.raises(InputError, match="current folder"):
        build(tmp_path / "here")
