"""Numba's compiler and its cache on disk, fitted to kernels that never allocate.

Left to itself, Numba optimizes each function three times and makes machine code for it, and does
all of that again in every caller. Here a function that a kernel calls is only translated to LLVM's
IR, and the kernel is optimized once, as a whole.

Numba has no public way to change either. All use of its private names is here, and pyproject.toml
bounds its version for their sake.
"""

import hashlib
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from reachcurve.runtime.file_lock import taking_turns

_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Numba's other passes serve reference counts, array expressions, closures and `with` blocks.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.InlineInlinables,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.InlineOverloads,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class Helper(CPUDispatcher):  # type: ignore[misc]
    """A function that only compiled code can call."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= _OPTIONS | {"no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function that Python can call, cached on disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        options = _OPTIONS | {"nogil": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)
        self._cache = _Cache(function)

    @cached_property
    def as_helper(self) -> Helper:
        """What another kernel calls in its place."""
        return Helper(self.py_func)

    def __reduce__(self) -> str:
        """Pickled by its name, as a plain function is."""
        return str(self.py_func.__qualname__)

    def compile(self, sig: Any) -> Any:
        """Of several processes that need it, one compiles it, and the others then load it."""
        with taking_turns(self._cache.lock_file):
            return super().compile(sig)


def is_cached(kernel: Any) -> bool:
    """Whether the cache holds this kernel, from this source and for this processor."""
    machine = kernel.targetctx.codegen().magic_tuple()
    return any(key[1] == machine for key in kernel._cache._cache_file._load_index())


class _Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        library = _HelperLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _Typing(state.typingctx)
        passes = PassManager("nopython")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class _Typing:
    """Numba's typing context, which would try every overload of `+` again at each `+`."""

    _signatures: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_value_type(self, value: Any) -> Any:
        return self._context.resolve_value_type(
            value.as_helper if isinstance(value, Kernel) else value
        )

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        if isinstance(function, types.Dispatcher):  # or it is compiled anew for each constant
            args = tuple(map(types.unliteral, args))
        if (call := (function, *args, *dict(kws).items())) not in self._signatures:
            self._signatures[call] = self._context.resolve_function_type(function, args, kws)
        return self._signatures[call]


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # long code that unpacks Python's arguments, once a call
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """It stays in LLVM's IR, so it has no address, and no place for Numba's environment."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_HelperLibrary":
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass


@cache
def _source_digest() -> bytes:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).digest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """Keyed on the source of the whole package.

    Numba keys a kernel on its own file alone. But a kernel has helpers and constants from other
    files compiled into it, so after an upgrade it would go on running their old code.
    """

    def __init__(self, function: Any) -> None:
        digest = _source_digest()
        super().__init__(function)
        stamp, name = (digest, self._impl.locator.get_source_stamp()), self._impl.filename_base
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)
        self.lock_file = Path(self.cache_path, f"{name}.lock")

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
