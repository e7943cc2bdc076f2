"""Numba's cache of compiled kernels on disk. All use of its private names is here."""

from functools import cache
from typing import Any

import numba

_NEWEST_CHECKED = (0, 68)  # a later Numba loads kernels in its own way


@cache
def _quick_cache_class() -> type:
    """Numba sets up its whole compiler before it looks in the cache, which takes half a second.

    A cached kernel needs only the runtime's symbols. After a miss, the compiler sets itself up.
    """
    # Imported here, since a later Numba may have moved them.
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            rtsys.initialize(target_context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(sig, target_context)
            return None  # the guard swallowed an error

    return QuickCache


def enable_caching(kernel: Any) -> None:
    if numba.version_info.short <= _NEWEST_CHECKED:
        kernel._cache = _quick_cache_class()(kernel.py_func)
    else:
        kernel.enable_caching()


def has_been_compiled(kernel: Any) -> bool:
    """Whether the cache holds this kernel, from this source and for this processor."""
    try:
        machine = kernel.targetctx.codegen().magic_tuple()
        return any(key[1] == machine for key in kernel._cache._cache_file._load_index())
    except AttributeError:  # Numba has no public way to ask, and may move its private one
        return True
