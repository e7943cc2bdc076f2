"""A stand-in for cuDF: numbers overflow unseen, short rows get nulls, and codes are narrow."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import simulated_gpus
from cupy._array import result


class _Column:
    def __init__(self, values):
        self._block = simulated_gpus.current().allocate(values.nbytes)
        self._array = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values

    @property
    def _values(self):
        assert self._block.gpu is simulated_gpus.current(), "mixed devices"
        return self._array

    def __len__(self):
        return len(self._values)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a host NumPy array via __array__ is not allowed")

    def __iter__(self):
        raise TypeError("Series object is not iterable")

    def __bool__(self):
        raise ValueError("The truth value of a Series is ambiguous")


class Index(_Column):
    def to_arrow(self):
        return self._values


class Series(_Column):
    @classmethod
    def from_arrow(cls, array):
        assert array.type != pa.string_view(), "unsupported type"
        return cls(array)

    @property
    def null_count(self):
        return self._values.null_count

    @property
    def str(self):
        return StringMethods(self._values)

    def __eq__(self, other):
        return Series(pc.equal(self._values, other._values if type(other) is Series else other))

    def any(self):
        return pc.any(self._values, min_count=0).as_py()

    def all(self):
        return pc.all(self._values, min_count=0).as_py()

    def astype(self, dtype):
        if dtype == "str":
            return Series(self._values.cast(pa.string()))
        assert dtype == "uint64"
        texts = self._values.to_pylist()
        if not all(re.fullmatch("[+-]?[0-9]+", text) for text in texts):
            raise ValueError("Could not convert strings to integer type")
        return Series(pa.array([int(text) % 2**64 for text in texts], pa.uint64()))

    def factorize(self):
        gpu = simulated_gpus.current()
        gpu.calls["factorize"] += 1
        distinct = self._values.unique().drop_null()
        distinct = distinct.take(gpu.random.permutation(len(distinct)))
        codes = pc.index_in(self._values, distinct).fill_null(-1).to_numpy()
        return result(codes.astype(np.min_scalar_type(-len(distinct) - 1))), Index(distinct)

    def to_arrow(self):
        return self._values


class StringMethods:
    def __init__(self, values):
        self._values = values

    def split(self, pat, *, expand, regex):
        assert expand and not regex
        rows = [line.split(pat) for line in self._values.to_pylist()]
        return DataFrame(
            {
                at: pa.array([row[at] if at < len(row) else None for row in rows], pa.string())
                for at in range(max(map(len, rows), default=0))
            }
        )


class DataFrame:
    def __init__(self, columns):
        self._columns = {name: Series(values) for name, values in columns.items()}

    @property
    def columns(self):
        return list(self._columns)

    def __getitem__(self, name):
        return self._columns[name]

    def __len__(self):
        return len(next(iter(self._columns.values())))


def read_text(filepath_or_buffer, *, delimiter, strip_delimiters):
    assert strip_delimiters
    simulated_gpus.current().calls["read_text"] += 1
    lines = filepath_or_buffer.read().split(delimiter)
    return Series(pa.array(lines if lines[-1] else lines[:-1], pa.string()))


def read_parquet(filepath_or_buffer, *, columns, row_groups, use_pandas_metadata):
    assert isinstance(filepath_or_buffer, str) and not use_pandas_metadata
    simulated_gpus.current().calls["read_parquet"] += 1
    try:
        table = pq.ParquetFile(filepath_or_buffer).read_row_groups(row_groups, columns)
    except (OSError, pa.ArrowException) as error:
        raise RuntimeError(f"CUDF failure: {error}") from None
    return DataFrame({name: table[name] for name in sorted(columns, reverse=True)})
