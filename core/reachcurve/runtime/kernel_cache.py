"""Numba's cache of compiled kernels on disk, keyed on the source of the whole package.

Numba keys a kernel on its own file alone. But a kernel has helpers and constants from other files
compiled into it, so after an upgrade it would go on running their old code.

Numba has no public way to change that. All use of its private names is here, and pyproject.toml
bounds its version for their sake.
"""

import hashlib
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys


def _source_digest() -> bytes:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).digest()


_SOURCE_DIGEST = _source_digest()


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = _SOURCE_DIGEST, self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first set up its whole compiler, which takes half a second.

        A cached kernel needs only the runtime's symbols. After a miss, the compiler sets itself up.
        """
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """Numba renews the index before the code, and another process could load the old code."""
        if not self._cache_file._load_index():
            for stale in Path(self.cache_path).glob(f"{self._impl.filename_base}.*.nbc"):
                stale.unlink(missing_ok=True)
        super().save_overload(sig, data)


def enable_caching(kernel: Any) -> None:
    kernel._cache = KernelCache(kernel.py_func)


def has_been_compiled(kernel: Any) -> bool:
    """Whether the cache holds this kernel, from this source and for this processor."""
    machine = kernel.targetctx.codegen().magic_tuple()
    return any(key[1] == machine for key in kernel._cache._cache_file._load_index())
