"""Write a graph's folder aside and rename it into place, so that it is whole or absent.

Files are written with plain writes, never through a memory map: a full disk is then an error
that can be reported, not a SIGBUS.
"""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from reachcurve.graph.manifest import ARRAY_TYPES, MANIFEST, Manifest, StoredFile
from reachcurve.graph.store import is_stored_graph
from reachcurve.runtime.errors import CapacityError, InputError
from reachcurve.runtime.resources import format_size

_UNFINISHED = ".unfinished-"
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_SYNC_EVERY = 256 << 20  # so that no single sync keeps a cancel waiting


class ArrayFile:
    """One array of the folder, appended to in order and checksummed on the way."""

    def __init__(self, file: BinaryIO, dtype: np.dtype[Any], durable: bool) -> None:
        self._file = file
        self._dtype = dtype
        self._durable = durable
        self._checksum = hashlib.sha256()
        self._unsynced = 0

    def append(self, values: NDArray[Any]) -> None:
        step = _SYNC_EVERY // self._dtype.itemsize
        for start in range(0, len(values), step):
            data = np.ascontiguousarray(values[start : start + step], self._dtype).data
            self._checksum.update(data)
            self._unsynced += self._file.write(data)
            if self._unsynced >= _SYNC_EVERY:
                self._flush()

    def finish(self) -> StoredFile:
        self._flush()
        return StoredFile(size=self._file.tell(), sha256=self._checksum.hexdigest())

    def _flush(self) -> None:
        self._file.flush()
        if self._durable:
            os.fsync(self._file.fileno())
        self._unsynced = 0


@contextmanager
def array_files(folder: Path, durable: bool) -> Iterator[dict[str, ArrayFile]]:
    with ExitStack() as stack:
        yield {
            name: ArrayFile(stack.enter_context((folder / name).open("xb")), dtype, durable)
            for name, dtype in ARRAY_TYPES.items()
        }


def write_manifest(folder: Path, manifest: Manifest, durable: bool) -> None:
    (folder / MANIFEST).write_bytes(manifest.encode())
    if durable:
        _sync(folder / MANIFEST)


@contextmanager
def written_aside(destination: Path, *, durable: bool) -> Iterator[Path]:
    """Yield a free path beside `destination`, and rename whatever is made there into place."""
    if os.path.ismount(destination) or (destination.is_dir() and destination.samefile(".")):
        raise InputError(
            f"{destination} is a mount point or the current folder, which cannot be replaced. "
            "Name a folder inside it."
        )
    aside = destination.with_name(_UNFINISHED + secrets.token_hex(8))
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        yield aside
        if durable:
            _sync(aside)
        aside.replace(destination)
        if durable:
            _sync(destination.parent)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise CapacityError(
                f"The disk filled up while writing {destination} ({error.strerror}). "
                "Free some space, or write to another disk."
            ) from None
        if error.filename and Path(error.filename) in (aside, *aside.parents):
            raise InputError(f"Cannot write {destination}: {error.strerror}.") from None
        raise
    finally:
        _remove(aside)


def require_vacant(folder: Path) -> None:
    if is_stored_graph(folder):
        raise InputError(
            f"{folder} already holds a graph. Load that folder to use it, or delete it first.",
            "store",
        )
    if os.path.lexists(folder) and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists. Name a new or empty folder.", "store")


def require_free_disk(*needs: tuple[Path, int]) -> None:
    """Each need is a folder and a number of bytes. Needs on one disk add up."""
    for folder, _ in needs:
        disk = folder.stat().st_dev
        needed = sum(size for other, size in needs if other.stat().st_dev == disk)
        if needed > (free := shutil.disk_usage(folder).free):
            raise CapacityError(
                f"This needs about {format_size(needed)} of disk space in {folder}, and "
                f"{format_size(free)} is free. Free some space, or write to another disk."
            )


def _sync(path: Path) -> None:
    if os.name == "posix":  # Windows syncs neither folders nor files opened for reading
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _remove(path: Path) -> None:
    if os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        path.unlink()
    else:
        shutil.rmtree(path, ignore_errors=True)
