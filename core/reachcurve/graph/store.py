"""Open a stored graph. Its arrays are memory-mapped, so opening takes no time at any size."""

import hashlib
import mmap
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reachcurve.graph.account_table import AccountTable
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.graph.ids import StoredIds
from reachcurve.graph.manifest import (
    ARRAY_TYPES,
    FORMAT,
    MANIFEST,
    Manifest,
    StoredFile,
    damaged,
    read_manifest,
    unreadable,
)
from reachcurve.runtime.arrays import frozen
from reachcurve.runtime.progress import Progress, silent
from reachcurve.schema.graphs import AccountColumn

_CHECKED_AT_ONCE = 16 << 20


def is_stored_graph(folder: Path) -> bool:
    """Whether this is a graph's folder, sound or damaged, rather than a folder of parts."""
    try:
        if any((folder / name).is_file() for name in ("followers.offsets", "ids.offsets")):
            return True
        with (folder / MANIFEST).open("rb") as manifest:
            return f'"{FORMAT}"'.encode() in manifest.read(4096)
    except OSError:
        return False


def open_graph(folder: Path, *, verify: bool = False, progress: Progress = silent) -> Graph:
    """Check the manifest and each file's size. `verify` also reads and checksums every byte.

    Kernels trust the arrays, so verify a graph once before computing on it.
    """
    folder = Path(folder).absolute()
    manifest = read_manifest(folder)
    files = manifest.files
    ids = map_ids(folder, files, manifest.negative_ids)
    followers, followings = (
        Adjacency(*(_map_array(folder, f"{side}.{part}", files) for part in Adjacency._fields))
        for side in ("followers", "followings")
    )
    if verify:
        _compare_checksums(folder, manifest, progress)
    return Graph(
        info=manifest.info,
        folder=folder,
        fingerprint=manifest.fingerprint,
        followers=followers,
        followings=followings,
        shard_starts=frozen(np.array(manifest.shard_starts, np.int64)),
        ids=ids,
        probability_refusal=manifest.probability_refusal,
        follower_counts=_map_array(folder, "followers.counts", files),
        following_counts=_map_array(folder, "followings.counts", files),
        account_table=map_account_table(folder, files, manifest.info.account_columns),
    )


def map_account_table(
    folder: Path, files: Mapping[str, StoredFile], columns: Sequence[AccountColumn]
) -> AccountTable:
    parts = ("accounts", "numbers", "offsets", "text")
    return AccountTable(columns, *(_map_array(folder, f"table.{part}", files) for part in parts))


def map_ids(folder: Path, files: Mapping[str, StoredFile], negative_ids: int) -> StoredIds:
    numbers, offsets, text = (
        _map_array(folder, name, files) for name in ("ids.numbers", "ids.offsets", "ids.text")
    )
    return StoredIds(numbers, offsets, text, negative_ids)


def _map_array(folder: Path, name: str, files: Mapping[str, StoredFile]) -> NDArray[Any]:
    if name not in files:  # of a later version than the folder's
        return frozen(np.empty(0, ARRAY_TYPES[name]))
    size = files[name].size
    try:
        with (folder / name).open("rb") as file:
            if (found := os.fstat(file.fileno()).st_size) != size:
                raise damaged(folder, f"{name} holds {found:,} bytes instead of {size:,}")
            if size == 0:  # an empty file cannot be mapped
                return frozen(np.empty(0, ARRAY_TYPES[name]))
            mapping = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ)
    except OSError as error:
        raise unreadable(folder, name, error) from None
    if name.startswith("follow") and hasattr(mmap, "MADV_HUGEPAGE"):
        # Searches read all over the adjacency, and a miss takes twice as long on small pages.
        with suppress(OSError):  # from a Linux that was built without them
            mapping.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapping, ARRAY_TYPES[name])


def _compare_checksums(folder: Path, manifest: Manifest, progress: Progress) -> None:
    total = sum(stored.size for stored in manifest.files.values())
    done = 0
    for name, stored in manifest.files.items():
        checksum = hashlib.sha256()
        for start in range(0, stored.size, _CHECKED_AT_ONCE):
            progress("checking the graph", (done + start) / total)
            checksum.update(_read_block(folder, name, start))
        if checksum.hexdigest() != stored.sha256:
            raise damaged(folder, f"{name} does not match its checksum")
        done += stored.size


def _read_block(folder: Path, name: str, start: int) -> bytes:
    # Not through the memory map, where a bad sector would be a SIGBUS instead of an error.
    try:
        with (folder / name).open("rb") as file:
            file.seek(start)
            return file.read(_CHECKED_AT_ONCE)
    except OSError as error:
        raise unreadable(folder, name, error) from None
