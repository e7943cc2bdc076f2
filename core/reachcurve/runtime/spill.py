"""Holds large arrays in memory up to an allowance, and in a nameless temporary file beyond it."""

import mmap
import os
import shutil
import tempfile
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from reachcurve.runtime.arrays import Array, frozen
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.resources import Resources, format_size

HELD_SHARE = 1 / 3  # of the memory limit; the rest, or more, is working space
_SEGMENT = 64 << 20  # each costs a file descriptor, so small arrays share one


class Spill:
    """A dropped array gives its allowance back. Disk space returns even after a kill."""

    def __init__(self, resources: Resources, allowance: int | None = None) -> None:
        share = int(resources.memory_limit * HELD_SHARE)
        self.allowance = share if allowance is None else min(share, allowance)
        self._folder = resources.scratch or tempfile.gettempdir()
        self._segment: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._lock = threading.RLock()  # an array may be freed while it is held

    def empty(self, length: int, dtype: DTypeLike) -> NDArray[Any]:
        size = int(length) * np.dtype(dtype).itemsize
        if self._fits(size):
            return self._held(np.empty(length, dtype))
        return self._on_disk(size).view(dtype)

    def keep(self, array: Array) -> Array:
        """The same values, read-only."""
        if self._fits(array.nbytes):
            return self._held(frozen(array))
        copy: Any = self._on_disk(array.nbytes).view(array.dtype)
        copy[:] = array
        kept: Array = frozen(copy)
        return kept

    def _fits(self, size: int) -> bool:
        with self._lock:
            fits = size <= self.allowance
            self.allowance -= size * fits
        return fits

    def _held(self, array: Array) -> Array:
        weakref.finalize(array, self._give_back, array.nbytes)
        return array

    def _give_back(self, size: int) -> None:
        with self._lock:
            self.allowance += size

    def _on_disk(self, size: int) -> NDArray[np.uint8]:
        aligned = -(-size // 64) * 64
        with self._lock:
            if aligned > len(self._segment):
                self._segment = self._map(max(aligned, _SEGMENT))
            space, self._segment = self._segment[:size], self._segment[aligned:]
        return space

    def _map(self, size: int) -> NDArray[np.uint8]:
        try:
            if shutil.disk_usage(self._folder).free < size:
                raise OSError(0, "the disk is full")
            with tempfile.TemporaryFile(dir=self._folder) as file:
                file.truncate(size)
                if hasattr(os, "posix_fallocate"):  # or a full disk would be a bus error later
                    os.posix_fallocate(file.fileno(), 0, size)
                return np.frombuffer(mmap.mmap(file.fileno(), size), np.uint8)
        except OSError as error:
            raise CapacityError(
                f"The memory limit is reached, and {format_size(size)} more cannot be spilled "
                f"to disk: {error.strerror}. Free some disk, or raise the memory limit."
            ) from error
