import gc
import tempfile

import polars as pl
import pytest

import reachcurve
from reachcurve.io.generate import write_generated
from tests.support.graphs import arcs_of


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "follows.csv"
    path.write_text("a,b\nann,bo\ncy,bo\n")
    return path


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_temporary_graph_goes_with_its_object(file, temporary):
    graph = reachcurve.load(str(file), "follows", header=True)
    assert list(arcs_of(graph)) == [("bo", "ann"), ("bo", "cy")]
    assert graph.info.name == "follows.csv"
    assert graph.folder.is_relative_to(temporary.resolve())
    del graph
    gc.collect()
    assert not list(temporary.iterdir())


def test_a_failed_load_leaves_no_temporary_folder(file, temporary):
    with pytest.raises(reachcurve.FormatError) as refusal:
        reachcurve.load(file, header=True)
    assert refusal.value.field == "direction"
    assert not list(temporary.iterdir())


def test_a_stored_graph_opens_as_it_is_or_not_at_all(file, tmp_path):
    folder = tmp_path / "kept"
    stored = reachcurve.load(file, "follows", header=True, store=str(folder), name="mine").info
    gc.collect()
    assert reachcurve.load(folder).info == reachcurve.load(folder, "follows").info == stored
    for option, value in [("direction", "flows"), ("delimiter", ";"), ("store", tmp_path / "b")]:
        with pytest.raises(reachcurve.InputError, match="opens as it is") as refusal:
            reachcurve.load(folder, **{option: value})
        assert refusal.value.field == option

    (folder / "followers.accounts").write_bytes(b"\xff" * 8)
    with pytest.raises(reachcurve.StorageError, match=r"followers\.accounts"):
        reachcurve.load(folder)


def test_columns_are_chosen_by_name_or_number():
    frame = pl.DataFrame({"when": [1, 2], "fan": ["ann", "cy"], "star": ["bo", "bo"]})
    graph = reachcurve.load(frame, "follows", source="fan", target=3)
    assert list(arcs_of(graph)) == [("bo", "ann"), ("bo", "cy")]


@pytest.mark.parametrize(
    ("option", "value", "hint"),
    [("direction", "up", "follows"), ("sep", ";", "delimiter"), ("memory_limit", "lots", "8GB")],
)
def test_a_wrong_option_is_named_with_what_would_do(file, option, value, hint):
    with pytest.raises(reachcurve.InputError, match=hint) as refusal:
        reachcurve.load(file, **{option: value})
    assert refusal.value.field == option


def test_generated_files_of_every_kind_import_as_one_graph(tmp_path):
    fingerprints = set()
    for name in ("rows.txt", "rows.csv.gz", "rows.parquet", "parts"):
        write_generated(tmp_path / name, accounts=1000)
        graph = reachcurve.load(tmp_path / name, memory_limit="1MB")
        assert (graph.accounts, graph.arcs) == (1000, 45_000)
        assert graph.info.report.direction == "follows"
        fingerprints.add(graph.fingerprint)
    assert len(fingerprints) == 1


def test_ego_twitter(shared_data):
    info = reachcurve.load(shared_data / "graphs" / "ego-twitter.txt.gz", "follows").info
    assert (info.accounts, info.arcs) == (81_306, 1_768_135)
    assert (info.report.rows, info.report.self_loops, info.report.duplicates) == (1_768_149, 14, 0)
    assert info.most_followed[0].model_dump() == {"account": "115485051", "followers": 3383}
