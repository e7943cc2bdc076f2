"""Translates kernels to less of LLVM's IR than Numba would.

Writing the IR, parsing it and simplifying it take most of a first run's time, and all three grow
with its length. The machine code that comes out is as fast.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.analysis import compute_use_defs
from numba.core.cpu import CPUContext
from numba.core.datamodel import ArgPacker
from numba.core.datamodel.models import PrimitiveModel
from numba.core.ir import Assign
from numba.core.lowering import Lower
from numba.core.pythonapi import NativeValue, PythonAPI

_RANGES = types.range_state32_type, types.range_state64_type
_RANGE_ITERATORS = types.range_iter32_type, types.range_iter64_type


class LeanContext(CPUContext):  # type: ignore[misc]
    """Passes a named tuple of arrays as one value. Numba would pass seven for each array.

    Numba's own functions still expect those, so a kernel must not hand them a named tuple.
    """

    @classmethod
    def like(cls, context: CPUContext) -> "LeanContext":
        lean: LeanContext = object.__new__(cls)
        # Where Numba caches `call_conv`, that would go on packing arguments as `context` does.
        lean.__dict__ = {name: it for name, it in vars(context).items() if name != "call_conv"}
        return lean

    def get_arg_packer(self, arguments: Any) -> ArgPacker:
        models = self.data_model_manager.copy()
        for kind in (types.NamedTuple, types.NamedUniTuple):
            models.register(kind, lambda _, it: PrimitiveModel(models, it, self.get_value_type(it)))
        return ArgPacker(models, arguments)

    def get_python_api(self, builder: Any) -> PythonAPI:
        return _LeanUnboxing(self, builder)


class _LeanUnboxing(PythonAPI):  # type: ignore[misc]
    """Unpacks Python's arguments. Their types chose this kernel, so they are not checked again."""

    def to_native_value(self, kind: Any, argument: Any) -> NativeValue:
        place = cgutils.alloca_once(self.builder, self.context.get_value_type(kind))
        failed = self._unbox_into(place, kind, argument)
        return NativeValue(self.builder.load(place), is_error=failed)

    def _unbox_into(self, place: Any, kind: Any, argument: Any) -> Any:
        """Returns whether it failed, as it does for an integer that is too large."""
        builder, failed = self.builder, cgutils.false_bit
        if isinstance(kind, types.Array):
            self.numba_array_adaptor(argument, builder.bitcast(place, self.voidptr))
        elif isinstance(kind, types.BaseTuple):
            for at, field in enumerate(kind):
                inner = cgutils.gep_inbounds(builder, place, 0, at)
                failed_here = self._unbox_into(inner, field, self.tuple_getitem(argument, at))
                failed = builder.or_(failed, failed_here)
        else:
            native = super().to_native_value(kind, argument)
            builder.store(native.value, place)
            failed = native.is_error
        return failed


class LeanLower(Lower):  # type: ignore[misc]
    """Translates a function's statements."""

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

    def lower_expr(self, result: Any, expression: Any) -> Any:
        """A loop over a range is a counter and a comparison. Numba would first count its steps."""
        if expression.op not in ("getiter", "iternext", "pair_first", "pair_second"):
            return super().lower_expr(result, expression)
        builder, kind = self.builder, self.typeof(expression.value.name)
        value = self.loadvar(expression.value.name)
        if isinstance(kind, types.Pair):  # a step's item, and whether there was one
            return builder.extract_value(value, int(expression.op == "pair_second"))
        if kind in _RANGES:
            start, stop, step = cgutils.unpack_tuple(builder, value, 3)
            counter = cgutils.alloca_once_value(builder, start)
            return cgutils.make_anonymous_struct(builder, [counter, stop, step, counter])
        if kind in _RANGE_ITERATORS and expression.op == "iternext":
            counter, stop, step = cgutils.unpack_tuple(builder, value, 3)
            item, rises = builder.load(counter), builder.icmp_signed(">", step, step.type(0))
            builder.store(builder.add(item, step, flags=["nsw"]), counter)
            is_before = (builder.icmp_signed(order, item, stop) for order in "<>")
            return cgutils.make_anonymous_struct(builder, [item, builder.select(rises, *is_before)])
        return super().lower_expr(result, expression)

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
