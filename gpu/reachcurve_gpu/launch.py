"""The one way that kernels are launched. CuPy itself checks no argument, and ignores strides."""

from functools import cache
from typing import Any, TypeAlias

import cupy as cp
import numpy as np

from reachcurve_gpu.sources import Parameter, cuda_source, kernel_parameters

DeviceArray: TypeAlias = Any  # a `cupy.ndarray`; CuPy ships no types

_THREADS = 256
_MOST_BLOCKS = 1024  # 2¹⁸ threads fill any GPU, and their sum of 2⁴⁵ each fits in 64 bits


def launch(kernel: str, items: int, /, **arguments: object) -> None:
    """Run `kernel` over `items`, with its other parameters given by name."""
    _, *parameters = kernel_parameters()[kernel]
    if wrong := set(arguments) ^ {parameter.name for parameter in parameters}:
        raise TypeError(f"{kernel}: missing or unknown arguments {sorted(wrong)}")
    values = [_checked(kernel, parameter, arguments[parameter.name]) for parameter in parameters]
    if items:
        blocks = min(-(-items // _THREADS), _MOST_BLOCKS)
        _function(kernel)((blocks,), (_THREADS,), (np.int64(items), *values))


def address(array: DeviceArray, dtype: type) -> int:
    """For a kernel that finds its arrays in a table. Keep the array for as long as the table."""
    _checked("a table", Parameter("each entry", np.dtype(dtype), is_array=True), array)
    return int(array.data.ptr)


@cache
def _function(kernel: str) -> Any:
    """CuPy compiles the source once for each device, and keeps it on disk."""
    return cp.RawModule(code=cuda_source()).get_function(kernel)


def _checked(kernel: str, parameter: Parameter, value: Any) -> object:
    if not parameter.is_array:
        if isinstance(value, int | np.integer) or parameter.dtype.kind == "f":
            return parameter.dtype.type(value)
        raise TypeError(f"{kernel}: {parameter.name} must be an integer")
    if not (
        isinstance(value, cp.ndarray)
        and value.dtype == parameter.dtype
        and value.flags.c_contiguous
        and value.device.id == cp.cuda.runtime.getDevice()
    ):
        raise TypeError(
            f"{kernel}: {parameter.name} must be a contiguous {parameter.dtype} array on this GPU"
        )
    return value
