"""Compression, archives, folders of parts, and the limits on them."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import polars as pl
import pyarrow as pa
import pytest

from reachcurve.io.formats import limits
from tests.io.formats.support import pairs, read, refusal

DATA = "".join(f"{n} {n * n % 997}\n" for n in range(500)).encode()
ROWS = [tuple(line.split()) for line in DATA.decode().splitlines()]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"g/edges": data, "g/README": "Hello", "__MACOSX/._edges": "x"}),
    "tar": lambda data: tarred({"g/out.g": data, "g/meta.g": b"name: g", "g/README.g": b"Hello"}),
}


@pytest.mark.parametrize("packing", PACKERS)
def test_packed_files_are_known_by_content(packing):
    result = read(PACKERS[packing](DATA), filename="edges.csv")
    assert result.rows == ROWS
    assert packing in result.source.detected["compression"]


@pytest.mark.parametrize("packing", PACKERS)
@pytest.mark.parametrize("kept", [0.5, 0.99])
def test_a_truncated_archive_is_refused(packing, kept):
    packed = PACKERS[packing](DATA)
    assert "truncated" in str(refusal(packed[: int(len(packed) * kept)]))


@pytest.mark.parametrize("place", [10, -8], ids=["block type", "checksum"])
def test_a_gzip_file_with_a_wrong_byte_is_refused(place):
    packed = bytearray(gzip.compress(DATA))
    packed[place] = 0b111 if place > 0 else packed[place] ^ 1
    assert "damaged" in str(refusal(bytes(packed)))


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "zstd"])
def test_concatenated_streams_are_all_read(packing):
    assert read(PACKERS[packing](b"a b\n") + PACKERS[packing](b"b c\n")).rows == pairs("ab bc")


@pytest.mark.parametrize("packing", PACKERS)
def test_the_expansion_ratio_is_limited(packing, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1000)
    assert len(read(PACKERS[packing](DATA)).rows) == len(ROWS)
    assert "expansion ratio" in str(refusal(PACKERS[packing](b"1 2\n" * 200_000)))


def test_nesting_line_length_and_id_length_are_limited():
    nested = DATA
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        nested = gzip.compress(nested)
    assert "nested" in str(refusal(nested))
    long_line = b"1 " + b"2" * limits.ROW_BYTES
    assert "Line 1 is longer" in str(refusal(long_line))
    assert "Line 1,501 is longer" in str(refusal(DATA * 3 + long_line))
    assert "id on line 2 is longer" in str(refusal("a b\nb " + "c" * (limits.ID_BYTES + 1)))


def test_an_archive_yields_its_edges_or_is_refused():
    result = read(zipped({"nodes.csv": "Id,Label\na,A\n", "edges.csv": "Source,Target\na,b\n"}))
    assert result.rows == pairs("ab")
    assert result.source.node_table == "nodes.csv"
    assert read(zipped({"part-1": "a b\n", "part-2": "b c\n"})).rows == pairs("ab bc")
    assert "'cats.csv', 'dogs.csv'" in str(refusal(zipped({"cats.csv": "a,b", "dogs.csv": "c,d"})))


def folder_of(tmp_path, files):
    for name, data in files.items():
        path = tmp_path / "parts" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return tmp_path / "parts"


def test_a_folder_of_text_parts(tmp_path):
    files = {
        "part-0.csv": b"follower,followee\na,b\n",
        "part-1.csv.gz": gzip.compress(b"followee,follower\nc,b\n"),
        "part-2.csv": b"",
        "part-3.csv": b"c,d\n",
        "_SUCCESS": b"",
        ".part-0.csv.crc": b"\0\1",
        "_temporary/part-9.csv": b"x,y\n",
    }
    assert read(folder_of(tmp_path, files), direction=None).rows == pairs("ab bc cd")


def test_a_folder_of_parquet_parts(tmp_path):
    for day, ends in enumerate([(1, 2), ("2", "x")]):
        (tmp_path / f"day={day}").mkdir()
        frame = pl.DataFrame([ends], schema=["src", "dst"], orient="row")
        frame.write_parquet(tmp_path / f"day={day}" / "part-0.parquet")
    assert read(tmp_path).rows == pairs("12 2x")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"_SUCCESS": b""}, "folder is empty"),
        ({"a.txt": b"1 2\n", "b.txt": b"2 3\n4\n"}, "In the part 'b.txt': Line 2"),
        ({"a.csv": b"from,to\na,b\n", "b.csv": b"follower,followee\nb,c\n"}, "columns are not"),
        ({"a.csv": b"a,b\n", "b.json": b"{}"}, "not parts of one table"),
    ],
)
def test_a_faulty_folder_is_refused(tmp_path, files, words):
    assert words in str(refusal(folder_of(tmp_path, files)))


@pytest.mark.parametrize("target", ["private/edges.txt", "private"])
def test_a_link_may_not_lead_out_of_the_folder(tmp_path, target):
    folder = folder_of(tmp_path, {"a.txt": b"a b\n", "../private/edges.txt": b"x y\n"})
    (folder / "b.txt").symlink_to(tmp_path / target)
    assert "'b.txt' is a symbolic link" in str(refusal(folder))


def test_a_missing_file_is_named_without_its_path(tmp_path):
    assert "'mine.csv' cannot be opened" in str(refusal(tmp_path / "x", filename="mine.csv"))
