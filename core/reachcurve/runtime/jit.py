"""The one way that kernels are compiled: cached on disk, and free of the GIL.

Kernels never allocate; their callers pass every array. That lets them run without Numba's
reference counts, whose atomic updates on shared arrays would make threads wait for each other.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from reachcurve.runtime.compiler import Helper, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# In a kernel, `int` keeps an unsigned number unsigned, and signed plus unsigned is a float.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, Kernel(function))


def inline(function: Function) -> Function:
    """Compile a helper into each kernel that calls it. Python cannot call it."""
    return cast(Function, Helper(function, forceinline=True))


def template(function: Function) -> Function:
    """A helper that takes another as an argument. Pasted into its caller, it can be cached."""
    return cast(Function, Helper(function, inline="always"))
