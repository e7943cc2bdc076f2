"""From ids to account numbers, in two steps, since the order is known only after the last row.

While rows are read, each label gets a provisional number: 0, 1, … if it came as UInt64, and
−1, −2, … if it came as String. Afterwards the distinct labels are put in id order (see ids.py),
where a number that came in both types becomes one account.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from reachcurve.graph.ids import WHOLE_NUMBER
from reachcurve.io.build.interning import Interner, Labels, text_arrays
from reachcurve.io.build.writing import ArrayFile
from reachcurve.runtime.arrays import Int32s, Int64s, UInt64s
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.resources import format_size

MAX_ACCOUNTS = 2**31 - 1
_AT_ONCE = 1 << 18

# The most that an id takes at any moment of an import, apart from its characters.
_BYTES_PER_NUMBER = 32
_BYTES_PER_TEXT = 112
_ALWAYS_ALLOWED = 64 << 20  # less than the interpreter takes, so not worth a refusal


Renumber = Callable[[pl.Series], tuple[pl.Series, Int32s] | None]
"""A GPU's short cut: a column's distinct ids and each row's position among them, or None."""


class Ranking(NamedTuple):
    accounts: int
    negative_ids: int
    account_of: Int32s  # indexed by provisional number; negative ones count from the end


class Numbering:
    def __init__(self, memory_limit: int, renumber: Renumber | None = None) -> None:
        self._renumber = renumber
        self._memory_limit = memory_limit
        self._numbers = Interner(of_text=False)
        self._texts = Interner(of_text=True)

    @property
    def count(self) -> int:
        return self._numbers.count + self._texts.count

    @property
    def text_size(self) -> int:
        return self._texts.text_size

    def provisional(self, column: pl.Series) -> Int32s:
        if column.dtype != pl.UInt64:
            column = column.cast(pl.String)
        if self._renumber and len(column) and (renumbered := self._renumber(column)):
            distinct, positions = renumbered
            return self._intern(distinct).take(positions)
        return self._intern(column)

    def _intern(self, column: pl.Series) -> Int32s:
        numbers = np.empty(len(column), np.int32)
        for start in range(0, len(column), _AT_ONCE):
            part = column.slice(start, _AT_ONCE)
            if self.count + len(part) > MAX_ACCOUNTS:
                raise CapacityError(f"A graph holds at most {MAX_ACCOUNTS:,} accounts.")
            numbers[start : start + _AT_ONCE] = (
                self._numbers.number(part) if part.dtype == pl.UInt64 else ~self._texts.number(part)
            )
            self._check_memory()
        return numbers

    def write_in_order(self, files: Mapping[str, ArrayFile]) -> Ranking:
        """Write the id table. No label can be numbered after this."""
        numbers = self._numbers.release().keys
        texts = _column_of(self._texts.release())
        spelled, spelled_values, others, negatives = _order_texts(texts)
        distinct, number_ranks = _rank(np.concatenate([numbers, spelled_values]))

        files["ids.numbers"].append(distinct)
        files["ids.offsets"].append(np.zeros(1, np.int64))
        written = 0
        for start in range(0, len(others), _AT_ONCE):
            offsets, text = text_arrays(texts.gather(others[start : start + _AT_ONCE]))
            files["ids.offsets"].append(offsets[1:] + written)
            files["ids.text"].append(text)
            written += len(text)

        accounts = len(distinct) + len(others)
        account_of = np.empty(len(numbers) + len(texts), np.int32)
        number_ranks += negatives
        account_of[: len(numbers)] = number_ranks[: len(numbers)]
        account_of[~spelled] = number_ranks[len(numbers) :]
        account_of[~others[:negatives]] = np.arange(negatives)
        account_of[~others[negatives:]] = np.arange(negatives + len(distinct), accounts)
        return Ranking(accounts, negatives, account_of)

    def _check_memory(self) -> None:
        needed = (
            self._numbers.count * _BYTES_PER_NUMBER
            + self._texts.count * _BYTES_PER_TEXT
            + 3 * self.text_size
        )
        if needed > max(self._memory_limit * 3 // 4, _ALWAYS_ALLOWED):
            raise CapacityError(
                f"The ids do not fit in the memory limit of {format_size(self._memory_limit)}: "
                f"the first {self.count:,} take {format_size(needed)}. Arcs spill to disk, but "
                f"ids cannot. Raise memory_limit to {needed * 4 // 3 // self.count + 1} bytes "
                "for each account.",
                "memory_limit",
            )


def _rank(values: UInt64s) -> tuple[UInt64s, Int32s]:
    """As `np.unique(values, return_inverse=True)`, in half the memory. Sorts `values`."""
    order = values.argsort().astype(np.int32)
    values.sort()
    is_new = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=is_new[1:])
    ranks = np.empty(len(values), np.int32)
    ranks[order] = is_new.cumsum(dtype=np.int32)
    ranks -= 1
    return (values if is_new.all() else values[is_new]), ranks


def _column_of(labels: Labels) -> pl.Series:
    if not len(labels.keys):
        return pl.Series(dtype=pl.String)
    import pyarrow as pa  # slow to import, and numbered accounts do without it

    buffers = pa.py_buffer(labels.offsets), pa.py_buffer(labels.text)
    return pl.Series(pa.LargeStringArray.from_buffers(len(labels.keys), *buffers))


def _order_texts(texts: pl.Series) -> tuple[Int64s, UInt64s, Int64s, int]:
    """Which texts spell a uint64, and their values; the others in id order, so many negative."""
    is_whole = texts.str.contains(f"^(?:{WHOLE_NUMBER})$")
    is_negative = is_whole & texts.str.starts_with("-")
    values = texts.cast(pl.UInt64, strict=False)
    fits = is_whole & values.is_not_null()

    def in_order(chosen: pl.Series, *, by_length: bool) -> Int64s:
        positions = chosen.arg_true()
        positions = positions.gather(texts.gather(positions).arg_sort())
        order = positions.to_numpy().astype(np.int64)
        if by_length:
            lengths = texts.gather(positions).str.len_bytes().to_numpy()
            return order[lengths.argsort(kind="stable")]
        return order

    negative = in_order(is_negative, by_length=True)[::-1]
    huge = in_order(is_whole & ~is_negative & ~fits, by_length=True)
    others = np.concatenate([negative, huge, in_order(~is_whole, by_length=False)])
    return np.flatnonzero(fits.to_numpy()), values.filter(fits).to_numpy(), others, len(negative)
