"""Numba's cache of compiled kernels on disk, made safe across upgrades and between processes."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


@cache
def _source_digest() -> bytes:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).digest()


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Keyed on the source of the whole package.

    Numba keys a kernel on its own file alone. But a kernel has helpers and constants from other
    files compiled into it, so after an upgrade it would go on running their old code.
    """

    def __init__(self, function: Any) -> None:
        digest = _source_digest()
        super().__init__(function)
        stamp, name = (digest, self._impl.locator.get_source_stamp()), self._impl.filename_base
        self._cache_file = _CacheFiles(self.cache_path, name, stamp)
        self.lock_file = Path(self.cache_path, f"{name}.lock")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first set up its compiler and its allocator, which takes half a second."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _CacheFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Names each file of code after what it holds.

    Numba numbers them, so two processes that save at once could each index the other's code.
    """

    def save(self, key: Any, data: Any) -> None:
        prefix, index = self._index_name.removesuffix(".nbi"), self._load_index()
        if not index:  # any code that is there came from other source
            for stale in Path(self._cache_path).glob(f"{prefix}.*.nbc"):
                stale.unlink(missing_ok=True)
        digest = hashlib.sha256(repr((self._source_stamp, key)).encode()).hexdigest()
        self._save_data(name := f"{prefix}.{digest[:16]}.nbc", data)
        self._save_index(index | {key: name})
