"""Numba's compiler, fitted to kernels that never allocate.

Left to itself, Numba optimizes each function three times and makes machine code for it, and does
all of that again in every caller. Here a function that a kernel calls is only translated to LLVM's
IR, and the kernel is optimized once, as a whole.

Numba has no public way to change either. All use of its private names is here, in `lowering.py` and
in `kernel_cache.py`, and pyproject.toml bounds its version for their sake.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

from llvmlite import binding, ir  # type: ignore[import-untyped]
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.registry import CPUDispatcher

from reachcurve.runtime.file_lock import taking_turns
from reachcurve.runtime.kernel_cache import KernelCache
from reachcurve.runtime.lowering import LeanContext, LeanLower

_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_BYTE = ir.IntType(8)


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
        self._cache = KernelCache(function)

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
        state.targetctx = LeanContext.like(state.targetctx)
        passes = PassManager("nopython")
        # Numba's other passes serve reference counts, array expressions, closures and `with`.
        for step in (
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
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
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


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "reachcurve_lowering"
    lowering_class = LeanLower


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
        # Kernels read all over memory, so level 3 and vectorizing only lengthen compiling.
        options = binding.PipelineTuningOptions(speed_level=2)
        options.loop_vectorization = options.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)

    def serialize_using_object_code(self) -> tuple[str, str, tuple[bytes, bytes]]:
        """Numba would store the IR too, and parse it at every load. It needs only the names."""
        names = ir.Module()
        for function in self.get_defined_functions():
            ir.GlobalVariable(names, _BYTE, function.name).initializer = _BYTE(0)
        bitcode = binding.parse_assembly(str(names)).as_bitcode()
        return self.name, "object", (self._get_compiled_object(), bitcode)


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
