"""Arrays on their way between processes."""

from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reachcurve.runtime.arrays import Int32s, Int64s, frozen


class Packed(NamedTuple):
    """Integers in the narrowest type that holds them. Where most are 0, only the others."""

    length: int
    places: Int32s | None
    values: NDArray[Any]


def packed(values: NDArray[Any]) -> Packed:
    present = values != 0
    sparse = 5 * np.count_nonzero(present) < len(values)
    places = np.flatnonzero(present).astype(np.int32) if sparse else None
    kept = values if places is None else values[places]
    largest = max(int(kept.max(initial=0)), -int(kept.min(initial=0)))
    return Packed(len(values), places, kept.astype(np.min_scalar_type(-largest - 1)))


def unpacked(parts: Sequence[Packed], total: Int64s | None = None) -> Int64s:
    """Their sum. It is added to `total` in place, if that is given."""
    total = np.zeros(parts[0].length, np.int64) if total is None else total
    for _, places, values in parts:
        total[slice(None) if places is None else places] += values
    return total


def read_only(value: Any) -> Any:
    """Arrays arrive writable or misaligned, and Numba would compile anew for each such kind."""

    def fit(array: NDArray[Any]) -> NDArray[Any]:
        array = np.require(array, requirements=["C", "A"])
        return frozen(array) if array.flags.writeable else array

    return _with_arrays(fit, value)


class _Filled(NamedTuple):
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return np.full, self.arguments


def compacted(value: Any) -> Any:
    """For pickling only: an array of equal numbers, as most of an audience's are, takes one."""

    def compact(array: NDArray[Any]) -> Any:
        equal = array.size and (array == array.flat[0]).all()
        return _Filled((array.shape, array.flat[0], array.dtype)) if equal else array

    return _with_arrays(compact, value)


def nbytes(value: Any) -> int:
    """Of all the arrays in it."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    parts = value if isinstance(value, tuple | list) else _fields_of(value).values()
    return sum(map(nbytes, parts))


def _with_arrays(change: Callable[[NDArray[Any]], Any], value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, tuple | list):
        return getattr(value, "_make", type(value))(_with_arrays(change, each) for each in value)
    parts = {name: _with_arrays(change, part) for name, part in _fields_of(value).items()}
    return replace(value, **parts) if parts else value


def _fields_of(value: Any) -> dict[str, Any]:
    names = [each.name for each in fields(value)] if is_dataclass(value) else []
    return {name: getattr(value, name) for name in names}
