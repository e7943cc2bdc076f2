"""Arrays put by for later: in memory up to an allowance, and then on disk."""

from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Spool:
    """One long array. Its file has no name, so not even a killed process leaves it behind."""

    def __init__(self, dtype: DTypeLike, allowance: int, folder: Path) -> None:
        self.length = 0
        self._dtype = np.dtype(dtype)
        self._file = SpooledTemporaryFile(max(allowance, 1), dir=str(folder))  # noqa: SIM115

    def append(self, values: NDArray[Any]) -> None:
        self._file.seek(self.length * self._dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self._dtype).data)
        self.length += len(values)

    def read(self, start: int, end: int) -> NDArray[Any]:
        values = np.empty(end - start, self._dtype)
        self._file.seek(start * self._dtype.itemsize)
        if self._file.readinto(values.data) != values.nbytes:
            raise OSError("A temporary file is shorter than what was written to it.")
        return values

    def close(self) -> None:
        self._file.close()
