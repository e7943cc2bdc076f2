"""Turns what a user has into a file, and the file into a request body that is never held whole."""

import json
import math
import os
import sys
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any
from urllib.parse import quote

from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import Progress

_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class FileBody:
    """Starts from the first byte each time that it is sent."""

    path: Path
    progress: Progress

    @property
    def headers(self) -> dict[str, str]:
        size = str(self.path.stat().st_size)
        return {"Content-Type": "application/octet-stream", "Content-Length": size}

    def __iter__(self) -> Iterator[bytes]:
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
                self.progress("uploading", file.tell() / size)


class FormBody:
    """Several files as a multipart form. httpx's own would report no progress."""

    def __init__(self, files: Mapping[str, FileBody]) -> None:
        self._boundary = boundary = uuid.uuid4().hex
        self._parts: list[bytes | FileBody] = []
        for name, file in files.items():
            names = f'name="{name}"; filename="{quote(file.path.name)}"'
            opening = f"--{boundary}\r\nContent-Disposition: form-data; {names}\r\n\r\n"
            self._parts += [opening.encode(), file, b"\r\n"]
        self._parts.append(f"--{boundary}--\r\n".encode())

    @property
    def headers(self) -> dict[str, str]:
        size = sum(len(p) if isinstance(p, bytes) else p.path.stat().st_size for p in self._parts)
        kind = f"multipart/form-data; boundary={self._boundary}"
        return {"Content-Type": kind, "Content-Length": str(size)}

    def __iter__(self) -> Iterator[bytes]:
        for part in self._parts:
            yield from [part] if isinstance(part, bytes) else part


@contextmanager
def as_file(source: Any, *, keyed: bool = False) -> Iterator[Path]:
    """`keyed` for a table about accounts, which a pandas frame may keep in its index."""
    if isinstance(source, str | os.PathLike):
        yield _existing_file(Path(source).expanduser())
        return
    if (
        keyed
        and _is(source, "pandas", "DataFrame")
        and not _is(source.index, "pandas", "RangeIndex")
    ):
        source = source.reset_index(allow_duplicates=True)
    with tempfile.TemporaryDirectory(prefix="reachcurve-") as folder:
        if _is(source, "networkx", "Graph"):
            path = Path(folder, "graph.json")
            _write_node_link(source, path)
        else:
            path = Path(folder, "frame.parquet")
            _polars_frame(source).write_parquet(path)
        yield path


def _existing_file(path: Path) -> Path:
    if path.is_dir():
        raise InputError(
            f"{path} is a folder. Upload one file, or put the folder under the server's import "
            "directory and use `import_path`."
        )
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    return path


def _is(source: Any, module: str, kind: str) -> bool:
    """A library that was never imported cannot have made the object, so none is imported here."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], kind))


def _polars_frame(source: Any) -> Any:
    import polars as pl

    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return source.lazy().collect()
    if isinstance(source, Mapping) or _is(source, "pandas", "Series"):
        accounts = [str(account) for account, _ in source.items()]
        values = pl.Series([value for _, value in source.items()], strict=False)
        return pl.DataFrame({"account": accounts, "value": values})
    if _is(source, "pandas", "DataFrame"):
        mixed = {name: "string" for name, kind in source.dtypes.items() if kind == "object"}
        return pl.from_pandas(source.astype(mixed).rename(columns=str))
    raise InputError(
        f"Cannot upload a {type(source).__name__}. Give a file's path, a pandas or Polars frame, "
        "or a NetworkX graph."
    )


def _write_node_link(graph: Any, path: Path) -> None:
    """Node-link JSON keeps isolated accounts, and whether the graph is directed."""
    if len({str(node) for node in graph}) < len(graph):
        raise InputError("Two nodes of the graph are written alike, as 1 and '1' are; rename one.")
    nodes = (
        {str(key): value for key, value in data.items() if isinstance(value, str)}
        | _numbers(data)
        | {"id": str(node)}
        for node, data in graph.nodes(data=True)
    )
    links = (
        _numbers(data) | {"source": str(source), "target": str(target)}
        for source, target, data in graph.edges(data=True)
    )
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"directed": {json.dumps(graph.is_directed())}')
        for key, items in (("nodes", nodes), ("links", links)):
            file.write(f',\n"{key}": [')
            for index, item in enumerate(items):
                file.write(f"{',' if index else ''}\n{json.dumps(item)}")
            file.write("]")
        file.write("}\n")


def _numbers(data: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        str(key): float(value)
        for key, value in data.items()
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    }
