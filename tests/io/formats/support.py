"""Read a source to its end, and lay out what came as plain Python values."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, settings

from reachcurve.io.formats.reading import read_rows
from reachcurve.io.formats.rows import RowSource
from reachcurve.runtime.errors import FormatError
from reachcurve.schema.graphs import ImportOptions

seeded = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


@dataclass
class Read:
    source: RowSource
    rows: list = field(default_factory=list)  # (a, b) as written
    arcs: set = field(default_factory=set)  # with the reverse of each undirected row
    accounts: set = field(default_factory=set)
    probabilities: list | None = field(default_factory=list)

    @property
    def warnings(self):
        return " ".join(self.source.warnings)


def read(source, /, direction="follows", filename=None, **options):
    """Text and bytes arrive as an upload does: in a file with a meaningless name."""
    if isinstance(source, str | bytes):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "upload")
            path.write_bytes(source.encode() if isinstance(source, str) else source)
            return read(path, direction, filename, **options)
    given = ImportOptions(direction=direction, **options)
    with read_rows(source, given, filename=filename) as rows:
        result = Read(rows)
        for batch in rows.batches:
            pairs = list(zip(labels(batch.first), labels(batch.second), strict=True))
            result.rows += pairs
            result.arcs.update(pairs)
            if batch.mutual:
                result.arcs.update(pair[::-1] for pair in pairs)
            if batch.accounts is not None:
                result.accounts.update(labels(batch.accounts))
            if batch.probability is not None:
                result.probabilities += batch.probability.tolist()
    result.accounts.update(label for pair in result.rows for label in pair)
    if rows.probability_refusal is not None:
        result.probabilities = None
    return result


def labels(column):
    assert column.dtype in (pl.String, pl.UInt64) and not column.null_count()
    return column.cast(pl.String).to_list()


def refusal(source, /, direction="follows", **options):
    with pytest.raises(FormatError) as caught:
        read(source, direction, **options)
    assert tempfile.gettempdir() not in str(caught.value)
    return caught.value


def pairs(text):
    """`ab bc` is the rows (a, b) and (b, c)."""
    return [tuple(pair) for pair in text.split()]


def both_ways(text):
    return {*pairs(text), *(pair[::-1] for pair in pairs(text))}
