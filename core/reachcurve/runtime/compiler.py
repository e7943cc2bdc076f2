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

from llvmlite import binding, ir  # type: ignore[import-untyped]
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.analysis import compute_use_defs
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.ir import Assign
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher

from reachcurve.runtime.file_lock import taking_turns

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


class _Lower(Lower):  # type: ignore[misc]
    """Translates to less IR than Numba would, which LLVM then need not simplify."""

    def _find_singly_assigned_variable(self) -> None:
        """Those assigned once, before any use, stay off the stack; not just within one block."""
        self._singly_assigned_vars: set[str] = set()
        self._blk_local_varmap: dict[str, Any] = {}
        blocks = self.func_ir.blocks
        inherited, seen = compute_use_defs(blocks).usemap, set()
        for label in sorted(blocks):  # the order in which they are translated
            seen |= inherited[label]
            for name in (each.target.name for each in blocks[label].find_insts(Assign)):
                if name in seen:
                    self._singly_assigned_vars.discard(name)
                else:
                    self._singly_assigned_vars.add(name)
                seen.add(name)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, sig: Any) -> Any:
        if not self._is_element(*sig.args):
            return super().lower_getitem(result, expression, array, index, sig)
        dtype = sig.args[0].dtype
        value = self.context.unpack_value(self.builder, dtype, self._address(array, index, sig))
        return self.context.cast(self.builder, value, dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, sig: Any) -> Any:
        if not self._is_element(*sig.args[:2]):
            return super().lower_setitem(array, index, value, sig)
        dtype = sig.args[0].dtype
        stored, address = self._cast_var(value, dtype), self._address(array, index, sig)
        return self.context.pack_value(self.builder, dtype, stored, address)

    def _is_element(self, array: Any, index: Any) -> bool:
        """Whether it is the commonest access of all, for which Numba copies the array's header."""
        return (
            isinstance(array, types.Array)
            and (array.ndim, array.layout, array.aligned) == (1, "C", True)
            and isinstance(index, types.Integer)
            and not self.context.enable_boundscheck
        )

    def _address(self, array: Any, index: Any, sig: Any) -> Any:
        builder, model = self.builder, self.context.data_model_manager[sig.args[0]]
        header, at = self._cast_var(array, sig.args[0]), self._cast_var(index, types.intp)
        if sig.args[1].signed:
            length = builder.extract_value(model.get(builder, header, "shape"), 0)
            from_end = builder.icmp_signed("<", at, at.type(0))
            at = builder.select(from_end, builder.add(at, length), at)
        return builder.gep(model.get(builder, header, "data"), [at])


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "reachcurve_lowering"
    lowering_class = _Lower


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
