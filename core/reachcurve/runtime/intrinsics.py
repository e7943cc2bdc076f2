"""What kernels need and Numba does not offer."""

from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from reachcurve.runtime.arrays import Bytes
from reachcurve.runtime.jit import inline, kernel

_RECORD_BYTES = 1024
_AHEAD = 24  # steps of a short loop that take about as long as a cache miss


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` hints at a read to come. An index out of bounds is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_in_every_cache, is_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(hint, [address, for_reading, keep_in_every_cache, is_data])
        return context.get_dummy_value()

    return types.void(array, index), generate


def _place(context: Any, builder: Any, row: Any, record: Any, value: Any) -> Any:
    layout = context.get_value_type(record)
    if context.get_abi_sizeof(layout) > _RECORD_BYTES:
        raise TypeError(f"{record} is too large to pack")
    return builder.bitcast(
        context.make_array(row)(context, builder, value).data, layout.as_pointer()
    )


def _store(typing_context: Any, row: Any, record: Any, like: Any) -> Any:
    if record != like:
        raise TypeError(f"cannot pack {record} beside {like}")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _place(context, builder, row, record, arguments[0]), align=1)
        return context.get_dummy_value()

    return types.void(row, record, like), generate


def _unpack(typing_context: Any, row: Any, like: Any) -> Any:
    """`unpack(row, like)` is the record that was packed into the row, of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, row, like, arguments[0]), align=1)

    return like(row, like), generate


def _count_ones(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return bits(bits), generate


def _trailing_zeros(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)  # false: it is defined for 0 too

    return bits(bits), generate


prefetch, store, unpack = map(intrinsic, (_prefetch, _store, _unpack))
count_ones, trailing_zeros = map(intrinsic, (_count_ones, _trailing_zeros))


@inline
def prefetch_ahead(array: Any, places: Any, at: int, end: int) -> None:
    """For a loop that reads `array[places[at]]` for each `at` below `end`."""
    prefetch(array, places[np.uint64(min(at + _AHEAD, end - 1))])


def pack(records: list[Any]) -> Bytes:
    """A row for each named tuple of arrays, so that one kernel call can take any number of them.

    Numba's own lists would compile anew in every process. The rows hold bare addresses: keep the
    records for as long as the rows.
    """
    rows = np.empty((len(records), _RECORD_BYTES), np.uint8)
    for row, record in zip(rows, records, strict=True):
        _pack(row, record, records[0])
    return rows


@kernel
def _pack(row: Bytes, record: Any, like: Any) -> None:
    store(row, record, like)
