"""Parquet and Arrow, a batch at a time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

import polars as pl
import pyarrow as pa

from reachcurve.io.formats.content import Content, MeteredFile, damaged
from reachcurve.io.formats.context import BATCH_ROWS, Context
from reachcurve.io.formats.frames import sample_of
from reachcurve.io.formats.table import SAMPLE_ROWS, Slice, Table
from reachcurve.io.table_engine import TableEngine
from reachcurve.runtime.errors import FormatError


class _File:
    """The two formats behind one face."""

    def __init__(self, file: IO[bytes], format: str, gpu: TableEngine | None) -> None:
        self._file, self._gpu = file, gpu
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

    def batches(self, names: list[str]) -> Iterator[dict[str, pl.Series]]:
        for columns in self._pieces(names):
            for start in range(0, len(columns[0]), BATCH_ROWS):
                slices = (column.slice(start, BATCH_ROWS) for column in columns)
                yield dict(zip(names, slices, strict=True))

    def _pieces(self, names: list[str]) -> Iterator[list[pl.Series]]:
        def convert(batch: Any) -> list[pl.Series]:
            batch.validate(full=True)
            return [pl.Series(name, batch.column(name)) for name in names]

        yield from map(convert, self._batches or ())
        if self._parquet is None:
            return
        for group in range(self._parquet.num_row_groups):
            if self._gpu and isinstance(self._file, MeteredFile):
                columns = self._gpu.row_group(self._file.path, group, names)
                if columns is not None:
                    yield columns
                    continue
            batches = self._parquet.iter_batches(BATCH_ROWS, [group], names, use_threads=False)
            yield from map(convert, batches)


@contextmanager
def _naming_damage(context: Context) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, pl.exceptions.PolarsError) as error:
        raise damaged(context.rows.format.capitalize(), error) from None


def open_tables(content: Content, context: Context) -> Iterator[Table]:
    """The file's table, unless it is empty. The file stays open until the next is asked for."""
    context.refuse_options("delimiter", "encoding", "header")
    with content.seekable(context.scratch) as stream:
        with _naming_damage(context):
            file = _File(stream, context.rows.format, context.tables)
            names = file.schema.names
            if len(set(names)) < len(names):
                raise FormatError("Two columns have the same name. Rename one.")
            if file.start is None:
                return
            file.start.validate(full=True)
            first_values = [column.to_pylist() for column in file.start[:SAMPLE_ROWS].columns]
        if context.rows.estimated_rows is None and file.rows and not content.packing:
            context.rows.estimated_rows = file.rows * content.meter.total // content.stored_size

        def read(wanted: Mapping[str, int]) -> Iterator[Slice]:
            done = 0
            with _naming_damage(context):
                for batch in file.batches(list(dict.fromkeys(names[c] for c in wanted.values()))):
                    cells = {role: batch[names[column]] for role, column in wanted.items()}
                    length = len(next(iter(cells.values())))
                    yield Slice(cells, range(done + 1, (done := done + length) + 1), "row")

        yield Table(names, len(names), sample_of(first_values), read)
