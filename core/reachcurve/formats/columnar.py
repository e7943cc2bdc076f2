"""Parquet and Arrow, a batch at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

import polars as pl
import pyarrow as pa

from reachcurve.errors import FormatError
from reachcurve.formats.content import Content, damaged
from reachcurve.formats.context import BATCH_ROWS, Context
from reachcurve.formats.frames import SAMPLE_ROWS, frame_columns
from reachcurve.formats.rows import RowBatch
from reachcurve.formats.tables import Slice, to_batches


class _Table:
    """The two formats behind one face."""

    def __init__(self, file: IO[bytes], format: str) -> None:
        self.rows: int | None = None
        self._parquet = self._batches = None
        if format == "parquet":
            from pyarrow.parquet import ParquetFile

            # Without pre-buffering, memory does not grow with the size of a row group.
            self._parquet = ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
            self.schema, self.rows = self._parquet.schema_arrow, self._parquet.metadata.num_rows
            self.start = next(self._parquet.iter_batches(SAMPLE_ROWS), None)
            return
        is_file = file.read(6) == b"ARROW1"
        file.seek(0)
        reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
        batches = (
            map(reader.get_batch, range(reader.num_record_batches)) if is_file else iter(reader)
        )
        self.schema, self.start = reader.schema, next(batches, None)
        self._batches = chain([self.start], batches)

    def batches(self, names: list[str]) -> Iterator[Any]:
        if self._parquet is not None:
            yield from self._parquet.iter_batches(BATCH_ROWS, columns=names, use_threads=False)
        for batch in self._batches or ():
            batch.validate(full=True)
            for start in range(0, len(batch), BATCH_ROWS):
                yield batch.slice(start, BATCH_ROWS)


@contextmanager
def _opened(content: Content, context: Context) -> Iterator[_Table]:
    format = context.rows.format
    with content.seekable(context.scratch) as file:
        try:
            table = _Table(file, format)
            if len(set(table.schema.names)) < len(table.schema.names):
                raise FormatError("Two columns have the same name. Rename one.")
            yield table
        except (pa.ArrowException, OSError, UnicodeError, pl.exceptions.PolarsError) as error:
            raise damaged(format.capitalize(), error) from None


def read(content: Content, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("delimiter", "encoding", "header")
    with _opened(content, context) as table:
        if table.start is None:
            return
        names = table.schema.names
        table.start.validate(full=True)
        sample = [column.to_pylist() for column in table.start.slice(0, SAMPLE_ROWS).columns]
        used = frame_columns(names, sample, context).used
        if not context.in_parts:
            context.rows.estimated_rows = table.rows
        done = 0
        for batch in table.batches([names[column] for column in used.values()]):
            cells = {role: pl.Series(batch.column(names[column])) for role, column in used.items()}
            numbers = range(done + 1, (done := done + len(batch)) + 1)
            yield from to_batches(Slice(cells, numbers, "row"), context)


def read_whole(content: Content, context: Context) -> pl.DataFrame:
    with _opened(content, context) as table:
        batches = [] if table.start is None else list(table.batches(table.schema.names))
        return pl.DataFrame(pa.Table.from_batches(batches, table.schema))
