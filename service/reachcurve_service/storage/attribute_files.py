"""An attribute on disk: a float64 for each account, in a `.npy` file named by its checksum."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from reachcurve.runtime.arrays import Floats
from reachcurve.runtime.errors import StorageError

AttributeFiles = Mapping[str, Path]


def write_attribute(values: Floats, path: Path) -> str:
    """Write to `path`, and return the name to keep the file under."""
    values = np.ascontiguousarray(values, "<f8")
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(values))
        file.write(values.data)  # `np.save` would hide that the disk is full
    return _file_name(values)


def load_attributes(files: AttributeFiles) -> dict[str, Floats]:
    return {name: _load(name, path) for name, path in files.items()}


def _load(name: str, path: Path) -> Floats:
    try:
        values: Floats = np.load(path, allow_pickle=False)
        if _file_name(values) == path.name:
            return values
    except (OSError, ValueError, EOFError):
        pass
    raise StorageError(f"The file of attribute {name!r}, {path}, is damaged. Upload it again.")


def _file_name(values: Floats) -> str:
    return f"{hashlib.sha256(values.data).hexdigest()[:32]}.npy"
