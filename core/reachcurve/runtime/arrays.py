"""The array types that kernels exchange."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
UInt16s = NDArray[np.uint16]
UInt32s = NDArray[np.uint32]
UInt64s = NDArray[np.uint64]
Float32s = NDArray[np.float32]
Floats = NDArray[np.float64]

Array = TypeVar("Array", bound=NDArray[Any])


def frozen(array: Array) -> Array:
    """A read-only view. Numba compiles anew for writable arrays, so inputs are always frozen."""
    view = array.view()
    view.flags.writeable = False
    return view


def thawed(array: Array) -> Array:
    """A writable view of what `frozen` gave, for a step that uses it up."""
    view = array.view()
    view.flags.writeable = True
    return view


def account_array(accounts: ArrayLike) -> Int32s:
    return frozen(np.ascontiguousarray(accounts, np.int32))


def trimmed(array: Array, length: int) -> Array:
    """Give back the unused end of a buffer that nothing else views, and freeze the rest."""
    array.resize(length, refcheck=False)
    return frozen(array)
