"""Text in any encoding and with any line ends, as UTF-8 with line feeds."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from reachcurve.io.formats import limits
from reachcurve.io.formats.content import Content
from reachcurve.io.formats.context import Context, shown
from reachcurve.runtime.errors import FormatError

CHUNK_BYTES = 4 << 20
_SAMPLE_LINES = 1000
_SAMPLE_BYTES = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# The five bytes that cp1252 leaves out keep their number, so distinct ids stay distinct.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


class Block(NamedTuple):
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    line_count: int

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


def count_byte(data: bytes, byte: bytes) -> int:
    """As `data.count(byte)`, several times sooner."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


class Text:
    """One pass over a text, after a look at its first lines."""

    def __init__(self, content: Content, context: Context) -> None:
        self.name = content.name
        self._content = content
        self._context = context
        self._line = 1  # where the next chunk starts
        self._at_end = False
        self._rest = self._chunks()
        self._start = [chunk for chunk in (next(self._rest, b""), next(self._rest, b"")) if chunk]
        self.sample: list[str] = []  # the first lines, blank ones and comments included
        self.is_whole_sample = self._take_sample()

    def estimate_lines(self) -> int:
        """Of all the input, from the share of it that has been read."""
        return int(self._line / max(self._content.meter.fraction, 1e-9))

    def chunks(self) -> Iterator[bytes]:
        start, self._start = self._start, []
        return chain(start, self._rest)

    def document(self) -> Iterator[bytes]:
        """The chunks of a format that is held in memory."""
        size = 0
        for chunk in self.chunks():
            if (size := size + len(chunk)) > limits.DOCUMENT_BYTES:
                raise FormatError(
                    f"{self._context.rows.format} files are read in memory, up to a limit of "
                    f"{limits.megabytes(limits.DOCUMENT_BYTES)}. Export an edge list or Parquet."
                )
            yield chunk

    def blocks(self, longest: int, from_line: int = 1) -> Iterator[Block]:
        line, unfinished = 1, b""
        for chunk in chain(self.chunks(), [b""]):
            data = unfinished + (chunk or (b"\n" if unfinished else b""))
            _require_short_lines(data, longest, line)
            start, end = 0, data.rfind(b"\n") + 1
            while line < from_line and start < end:
                start, line = data.index(b"\n", start) + 1, line + 1
            data, unfinished = data[start:end], data[end:]
            if data:
                yield (block := Block(data, line, count_byte(data, b"\n")))
                line += block.line_count

    def lines(self, longest: int) -> Iterator[tuple[int, str]]:
        for block in self.blocks(longest):
            yield from enumerate(block.lines(), block.first_line)

    def _take_sample(self) -> bool:
        rows = size = 0
        for line in chain.from_iterable(map(io.BytesIO, self._start[:1])):
            if len(self._start) > 1 and not line.endswith(b"\n") and self.sample:
                return False
            self.sample.append(line.decode(errors="ignore").removesuffix("\n"))
            if line.strip() and not line.startswith((b"#", b"%")):
                rows, size = rows + 1, size + len(line)
            if rows > _SAMPLE_LINES or (size > _SAMPLE_BYTES and rows > 50):
                return False
        return len(self._start) < 2

    def _chunks(self) -> Iterator[bytes]:
        held = b""  # a carriage return, whose line feed may open the next chunk
        for index, chunk in enumerate(self._decoded()):
            chunk = held + (chunk if index else chunk.removeprefix(codecs.BOM_UTF8))
            held = b""
            if b"\r" in chunk:
                if len(chunk) > 1 and chunk.endswith(b"\r") and not self._at_end:
                    chunk, held = chunk[:-1], b"\r"
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if (position := chunk.find(b"\x00")) >= 0:
                line = self._line + chunk.count(b"\n", 0, position)
                raise FormatError(
                    f"Line {line:,} holds a NUL byte: the file is damaged, or binary in a format "
                    "that is not supported. If it is text, set `encoding`.",
                    "encoding",
                )
            self._line += count_byte(chunk, b"\n")
            if self._at_end:
                chunk = chunk.removesuffix(b"\x1a")  # how DOS ended a file
            if chunk:
                yield chunk

    def _decoded(self) -> Iterator[bytes]:
        encoding = self._stated_encoding()
        self._context.detect("encoding", encoding or "utf-8")
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        is_utf8 = encoding in (None, "utf-8")
        may_be_legacy, is_legacy = encoding is None, False
        while not self._at_end:
            data = self._content.read(CHUNK_BYTES)
            self._at_end = len(data) < CHUNK_BYTES
            if is_utf8 and data.isascii() and not decoder.getstate()[0]:
                yield data
                continue
            if not is_legacy:
                try:
                    text = decoder.decode(data, self._at_end)
                    may_be_legacy = may_be_legacy and text.isascii()
                except UnicodeDecodeError as error:
                    self._fall_back(error, encoding, may_be_legacy)
                    data, is_legacy = bytes(error.object), True
                    decoder.reset()
                except UnicodeError as error:
                    raise FormatError(f"{error}. Set another `encoding`.", "encoding") from None
            if is_legacy:
                text = codecs.charmap_decode(data, "strict", _WESTERN)[0]
            yield text.encode(errors="replace")

    def _fall_back(self, error: UnicodeDecodeError, encoding: str | None, allowed: bool) -> None:
        """Go on in the commonest code page and say so, unless the text has been UTF-8 so far."""
        before = error.object[: error.start]
        text = before.decode(encoding or "utf-8", "ignore")
        line = self._line + len(re.findall(r"\r\n?|\n", text))
        lenient = error.object.decode(errors="replace")
        undecoded = lenient.count("\ufffd")
        decoded = len(lenient) - len(lenient.encode("ascii", "ignore")) - undecoded
        if not (allowed and before.isascii() and decoded < undecoded):
            raise FormatError(
                f"Line {line:,} is not valid {encoding or 'utf-8'} (byte "
                f"{error.object[error.start]:#04x}). Set `encoding` to the file's own, such as "
                "cp1252, or save it again as UTF-8.",
                "encoding",
            )
        self._context.rows.detected["encoding"] = "cp1252"
        self._context.warn(
            "encoding",
            f"Line {line:,} is not UTF-8, so the file was read as cp1252 (Western European). "
            "If names look wrong, set `encoding`.",
        )

    def _stated_encoding(self) -> str | None:
        head = self._content.head
        marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        if given := self._context.options.encoding:
            given = _codec(given)
            if marked and not given.startswith(marked):
                raise FormatError(
                    f"The file's byte-order mark says {marked}, not {given}. Leave `encoding` out.",
                    "encoding",
                )
            return marked or given
        if marked:
            return marked
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:
            return "utf-16-le" if odd > even else "utf-16-be"
        if (declared := _XML_ENCODING.match(head)) and b"utf" not in declared[1].lower():
            return _codec(declared[1].decode())
        return None


def _codec(name: str) -> str:
    try:
        "a".encode(name)  # refuses what is no text encoding, such as `zip`
    except (LookupError, ValueError):
        raise FormatError(
            f"{shown(name)} is not a known encoding. Set `encoding` to one such as utf-8, "
            "utf-16, cp1252 or shift_jis.",
            "encoding",
        ) from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _require_short_lines(data: bytes, longest: int, first_line: int) -> None:
    start = 0
    while len(data) - start > longest:
        if (end := data.rfind(b"\n", start, start + longest + 1)) < 0:
            raise line_too_long(first_line + data.count(b"\n", 0, start), longest)
        start = end + 1


def line_too_long(line: int, longest: int) -> FormatError:
    return FormatError(
        f"Line {line:,} is longer than the limit of {limits.megabytes(longest)}. "
        "If the file is not a list of rows, set `format`.",
        "format",
    )
