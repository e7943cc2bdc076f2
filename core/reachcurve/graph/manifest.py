"""The manifest of a stored graph: what the folder holds, and in which version of the format.

docs/storage.md defines the format. Every version must stay readable forever.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from reachcurve.runtime.errors import StorageError
from reachcurve.schema.graphs import GraphInfo

FORMAT = "reachcurve-graph"
FORMAT_VERSION = 2
MANIFEST = "manifest.json"

# Every other file is a bare little-endian array.
_SINCE_VERSION_1: dict[str, np.dtype[Any]] = {
    "followers.offsets": np.dtype("<i8"),
    "followers.accounts": np.dtype("<i4"),
    "followers.probabilities": np.dtype("<f4"),
    "followings.offsets": np.dtype("<i8"),
    "followings.accounts": np.dtype("<i4"),
    "followings.probabilities": np.dtype("<f4"),
    "ids.numbers": np.dtype("<u8"),
    "ids.offsets": np.dtype("<i8"),
    "ids.text": np.dtype("u1"),
}
ARRAY_TYPES: dict[str, np.dtype[Any]] = _SINCE_VERSION_1 | {
    "followers.counts": np.dtype("<u4"),
    "followings.counts": np.dtype("<u4"),
    "table.accounts": np.dtype("<i4"),
    "table.numbers": np.dtype("<f8"),
    "table.offsets": np.dtype("<i8"),
    "table.text": np.dtype("u1"),
}


class StoredFile(BaseModel):
    size: int
    sha256: str


class Manifest(BaseModel):
    info: GraphInfo
    probability_refusal: str | None
    negative_ids: int  # how many of the ids kept as text come before those kept as numbers
    shard_starts: list[int]
    files: dict[str, StoredFile]

    @property
    def fingerprint(self) -> str:
        parts = ("offsets", "accounts", "probabilities", *["counts"] * self.info.has_counts)
        return _checksum([self.files[f"followers.{part}"].sha256 for part in parts])[:32]

    def encode(self) -> bytes:
        fields = {"format": FORMAT, "format_version": FORMAT_VERSION} | self.model_dump()
        return json.dumps(fields | {"sha256": _checksum(fields)}, indent=1).encode() + b"\n"


def read_manifest(folder: Path) -> Manifest:
    try:
        fields = json.loads((folder / MANIFEST).read_bytes())
    except OSError as error:
        raise unreadable(folder, MANIFEST, error) from None
    except (ValueError, RecursionError):
        raise damaged(folder, f"{MANIFEST} is not valid JSON") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise damaged(folder, f"{MANIFEST} does not describe a graph")

    # The version comes first: a newer format may checksum itself in another way.
    version = fields.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise StorageError(
            f"The graph in {folder} was written by a newer reachcurve: its format is version "
            f"{version}, and this one reads up to {FORMAT_VERSION}. Upgrade reachcurve, or "
            "import the graph again."
        )
    if fields.pop("sha256", None) != _checksum(fields):
        raise damaged(folder, f"{MANIFEST} does not match its checksum")
    try:
        manifest = Manifest.model_validate(fields)
    except ValidationError as error:
        field = ".".join(map(str, error.errors()[0]["loc"]))
        raise damaged(folder, f"{MANIFEST} has no valid {field}") from None
    if manifest.files.keys() != (_SINCE_VERSION_1 if version == 1 else ARRAY_TYPES).keys():
        raise damaged(folder, f"{MANIFEST} lists the wrong files")
    return manifest


def damaged(folder: Path, fault: str) -> StorageError:
    return StorageError(
        f"The graph in {folder} is damaged: {fault}. Restore the folder from a backup, "
        "or delete it and import the graph again."
    )


def unreadable(folder: Path, name: str, error: OSError) -> StorageError:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        return StorageError(f"Cannot read {name} of the graph in {folder}: {error.strerror}.")
    if folder.is_dir():
        return damaged(folder, f"{name} is missing")
    return StorageError(f"There is no stored graph at {folder}.")


def _checksum(value: object) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
