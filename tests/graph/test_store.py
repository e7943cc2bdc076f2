import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reachcurve.graph.manifest import ARRAY_TYPES, read_manifest
from reachcurve.graph.store import is_stored_graph, open_graph
from reachcurve.runtime.errors import StorageError
from tests.support.graphs import arcs_of, graph_of

# Written by the first release. Never regenerate it: it stands for the graphs that users keep.
VERSION_1 = Path(__file__).parent / "stored" / "version-1"
VERSION_2 = VERSION_1.with_name("version-2")  # likewise; with counts and an account table
HUGE = str(2**64)
ARCS = {
    ("-4", "7"): 0.5,
    ("7", "10"): 0.25,
    ("7", "007"): 1.0,
    ("7", "zoë"): 0.125,
    (HUGE, "7"): 0.0,
    ("zoë", "-4"): 0.75,
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(VERSION_2, tmp_path / "graph")


def test_version_1_opens_whole():
    graph = open_graph(VERSION_1, verify=True)
    labels = ["-4", "7", "10", HUGE, "007", "alone", "zoë"]
    assert graph.ids.labels(np.arange(graph.accounts)) == labels
    assert graph.ids.find(labels).tolist() == list(range(7))
    assert arcs_of(graph) == ARCS
    assert arcs_of(graph, "followings") == {(b, a): p for (a, b), p in ARCS.items()}
    assert graph.shard_starts.tolist() == [0, 1, 2, 7]
    assert graph.info == read_manifest(VERSION_1).info
    assert graph.info.most_followed[0].model_dump() == {"account": "7", "followers": 3}
    assert (
        graph.fingerprint
        == graph_of([(*arc, p) for arc, p in ARCS.items()], accounts=["alone"]).fingerprint
    )
    assert not len(graph.follower_counts) and not graph.info.has_counts
    assert graph.account_table.row(0) == {}


def test_version_2_opens_whole():
    graph = open_graph(VERSION_2, verify=True)
    assert arcs_of(graph) == ARCS
    assert graph.follower_counts.tolist() == [1, 2, 3, 4, 5, 6]
    assert graph.following_counts.tolist() == [6, 1, 5, 2, 3, 4]
    rows = [graph.account_table.row(account) for account in graph.ids.find(["7", "zoë", "10"])]
    assert rows == [{"name": "Seven", "fee": 2.5}, {"name": "Zoë"}, {}]


def test_todays_builder_writes_the_arrays_of_version_1():
    graph = graph_of([(*arc, p) for arc, p in ARCS.items()], accounts=["alone"])
    for name in read_manifest(VERSION_1).files:
        assert (graph.folder / name).read_bytes() == (VERSION_1 / name).read_bytes()


@pytest.mark.parametrize("arcs", [[], [(1, 2)], [(1, 2, 0.5)]])
def test_arrays_are_plain_and_read_only_even_when_empty(arcs):
    graph = graph_of(arcs, accounts=[1])
    arrays = [*graph.followers, *graph.followings, graph.shard_starts]
    assert [array.dtype for array in arrays] == [*[np.int64, np.int32, np.float32] * 2, np.int64]
    for array in arrays:
        assert type(array) is np.ndarray
        assert array.flags.c_contiguous and array.flags.aligned and not array.flags.writeable


@pytest.mark.parametrize("name", [*ARRAY_TYPES, "manifest.json"])
def test_every_file_is_named_when_changed_cut_short_or_missing(folder, name):
    path = folder / name
    sound = path.read_bytes()
    path.write_bytes(sound[:-5] + bytes([sound[-5] ^ 1]) + sound[-4:])
    with pytest.raises(StorageError, match=f"damaged: {name}"):
        open_graph(folder, verify=True)
    path.write_bytes(sound[:-3])
    with pytest.raises(StorageError, match=f"damaged: {name}"):
        open_graph(folder)
    path.unlink()
    with pytest.raises(StorageError, match=f"damaged: {name} is missing") as error:
        open_graph(folder)
    assert str(folder) in str(error.value)
    assert is_stored_graph(folder)


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_the_manifest_may_be_reformatted_but_not_changed(folder):
    edit_manifest(folder)
    assert read_manifest(folder).info.accounts == 7
    edit_manifest(folder, negative_ids=0)
    with pytest.raises(StorageError, match="does not match its checksum"):
        read_manifest(folder)


@pytest.mark.parametrize("read", [open_graph, read_manifest])
def test_a_newer_version_is_refused_as_newer(folder, read):
    edit_manifest(folder, format_version=3, files="laid out in some other way")
    with pytest.raises(StorageError, match=r"newer reachcurve.*version 3"):
        read(folder)


def test_other_folders_are_not_graphs(tmp_path):
    with pytest.raises(StorageError, match="no stored graph"):
        open_graph(tmp_path / "absent")
    (tmp_path / "manifest.json").write_text('{"parts": ["part-0.csv"]}')
    assert not is_stored_graph(tmp_path)
    assert not is_stored_graph(tmp_path / "manifest.json")


def test_opening_imports_neither_numba_nor_polars():
    script = (
        "import sys, reachcurve; reachcurve.load(sys.argv[1]).ids.find(['zoë']);"
        "print(*{'numba', 'polars'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script, VERSION_1]).strip() == b""
