"""The one way that kernels are compiled: cached on disk, and free of the GIL.

Kernels never allocate; their callers pass every array. That lets them run without Numba's
reference counts, whose atomic updates on shared arrays would make threads wait for each other.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from reachcurve.runtime.kernel_cache import enable_caching

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# In a kernel, `int` keeps an unsigned number unsigned, and signed plus unsigned is a float.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    enable_caching(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into each kernel that calls it. Python cannot call it."""
    helper = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(Function, helper)


def template(function: Function) -> Function:
    """A helper that takes another as an argument. Pasted into its caller, it can be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
