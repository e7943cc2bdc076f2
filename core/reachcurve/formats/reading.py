"""The one way in: a delimited edge list becomes batches of rows."""

import gzip
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from reachcurve.errors import FormatError
from reachcurve.formats.rows import RowBatch, RowSource
from reachcurve.graph_spec import ImportOptions


@contextmanager
def read_rows(
    source: Any, options: ImportOptions, *, filename: str | None = None, scratch: Path | None = None
) -> Iterator[RowSource]:
    try:
        data = Path(source).read_bytes()
    except OSError as error:
        raise FormatError(f"The file cannot be opened: {error.strerror}.") from None
    if data[:2] == b"\x1f\x8b":
        data = gzip.decompress(data)
    data = data.replace(b"{'weight': ", b"").replace(b"}", b"").replace(b"\r", b"")
    data = data.replace(b"\t", b" ").replace(b",", b" ")
    lines = [line.split() for line in data[:65536].splitlines() if line and line[0] not in b"#%"]
    if not lines:
        raise FormatError("The file is empty.")
    header = lines[0][0].lower() in (b"follower", b"source", b"id_1", b"from")
    direction = options.direction or ("follows" if lines[0][0] == b"follower" else None)
    if direction is None:
        raise FormatError("Say what a row `a b` means with `direction`.", "direction")
    skip = header or (len(lines) > 1 and len(lines[0]) < len(lines[1]))
    table = pl.read_csv(
        io.BytesIO(data.split(b"\n", 1)[1] if skip else data),
        separator=" ", has_header=False, infer_schema=False, comment_prefix="#",
    )  # fmt: skip
    rows = RowSource("edgelist", direction, iter(()), len(table))
    values = table[:, 2].cast(pl.Float64).to_numpy() if table.width > 2 else None
    if values is None or values.min() < 0 or values.max() > 1:
        values, rows.probability_refusal = None, "The file has no column of probabilities."
    rows.batches = iter([RowBatch(table[:, 0], table[:, 1], values)])
    yield rows
