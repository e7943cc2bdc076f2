"""A stream of a file's bytes, with its compression taken off and its damage named."""

import bz2
import io
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from isal import igzip, igzip_lib

from reachcurve.io.formats import limits
from reachcurve.runtime.errors import CapacityError, FormatError

HEAD_BYTES = 4096
DAMAGE = (
    EOFError,
    OSError,
    zlib.error,
    cast(type[Exception], igzip_lib.IsalError),  # its stub calls it an instance
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}


@dataclass
class Meter:
    """How much of the files on disk has been read."""

    total: int
    read: int = 0
    unpacked: int = 0  # from all archives and members together

    @property
    def fraction(self) -> float:
        return min(self.read / max(self.total, 1), 1.0)


class MeteredFile(io.FileIO):
    def __init__(self, path: Path, meter: Meter) -> None:
        super().__init__(path)
        self.path = path
        self._meter = meter

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._meter.read += len(data)
        return data


class Content:
    """Bytes to be read once, whose `head` can be looked at first."""

    closed = False  # PyArrow asks, as it does of any file

    def __init__(
        self, stream: IO[bytes], name: str, meter: Meter, packing: tuple[str, ...] = ()
    ) -> None:
        self.name = name
        self.meter = meter
        self.packing = packing  # outermost first

        self._stream = stream
        self.head = self._unread = self._pull(HEAD_BYTES)

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer at the end."""
        data, self._unread = self._unread[:size], self._unread[size:]
        return data + self._pull(size - len(data)) if len(data) < size else data

    def readinto(self, buffer: memoryview) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        """The stream belongs to whoever opened it."""

    @property
    def stored_size(self) -> int:
        """Of content that is not packed."""
        return max(os.fstat(self._stream.fileno()).st_size, 1)

    @property
    def compression(self) -> str | None:
        return next((kind for kind, magic in _MAGIC.items() if magic.match(self.head)), None)

    def decompressed(self, kind: str) -> "Content":
        name = re.sub(r"\.(gz|gzip|bz2|xz|zst|zstd)$", "", self.name, flags=re.IGNORECASE)
        return Content(_decompressor(kind, self), name, self.meter, (*self.packing, kind))

    @contextmanager
    def seekable(self, scratch: Path | None) -> Iterator[IO[bytes]]:
        """The whole content as a file: the original, or an unpacked copy that has no name."""
        if not self.packing and self._stream.seekable():
            self._stream.seek(0)
            yield self._stream
            return
        if scratch is not None:
            scratch.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=scratch) as copy:
            try:
                while piece := self.read(1 << 20):
                    copy.write(piece)
                copy.seek(0)
            except OSError as error:
                raise CapacityError(
                    f"The file cannot be unpacked: {error.strerror}. Free some disk space."
                ) from None
            yield copy

    def _pull(self, size: int) -> bytes:
        pieces = []
        try:
            while size and (piece := self._stream.read(size)):
                pieces.append(piece)
                size -= len(piece)

        except DAMAGE as error:
            if not self.packing:
                reason = getattr(error, "strerror", None)
                raise FormatError(f"The file cannot be read: {reason}.") from None
            raise damaged(self.packing[-1], error) from None
        data = b"".join(pieces)
        if self.packing:
            self.meter.unpacked += len(data)
            require_modest_expansion(self.meter.unpacked, self.meter.read)
        return data


def _decompressor(kind: str, packed: Any) -> Any:
    if kind == "gzip":  # ISA-L is three times as fast as zlib
        return igzip.IGzipFile(fileobj=packed, mode="rb")  # type: ignore[no-untyped-call]
    if kind == "bzip2":
        return bz2.BZ2File(packed)
    if kind == "xz":
        return lzma.LZMAFile(packed)
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(packed, "r"), "zstd")


def damaged(kind: str, error: BaseException) -> FormatError:
    reason = getattr(error, "strerror", None) or str(error).partition("\n")[0].rstrip(".")
    return FormatError(
        f"The {kind} file is truncated or damaged ({reason[:200]}). Download or export it again."
    )


def require_modest_expansion(unpacked: int, packed: int) -> None:
    if unpacked > max(limits.FREE_EXPANSION, limits.EXPANSION_RATIO * packed):
        raise FormatError(
            f"The file expands to more than {limits.EXPANSION_RATIO} times its size, which is "
            "the limit on the expansion ratio. If it really is a graph, unpack it first."
        )
