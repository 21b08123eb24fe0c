"""Named tuples of arrays reach a kernel as one pointer.

numba would pass seven numbers for each array, at every call. Compiling those copies takes longer
than compiling the arithmetic. A kernel can read such a tuple's fields, but not unpack it.
"""

from numbers import Number
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import register_default
from numba.core.typing import templates
from numba.extending import NativeValue, lower_getattr_generic, models, typeof_impl, unbox

from llptl_heuristics.runtime.code_cache import digest


class _Reference(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}({', '.join(f'{k}: {v}' for k, v in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[str]]:
        return "Reference", (digest(self.name),)


def pass_by_reference(value: Any) -> None:
    """Apply this to the value's type from now on, if it is a named tuple of more than numbers."""
    if hasattr(value, "_fields") and type(value) not in typeof_impl.registry:
        are_numbers = all(isinstance(field, Number) for field in value)
        typeof_impl.register(type(value), typeof_impl.dispatch(tuple) if are_numbers else _type_of)


def _type_of(value: Any, purpose: Any) -> _Reference:
    for field in value:
        pass_by_reference(field)
    fields = {name: typeof_impl(field, purpose) for name, field in value._asdict().items()}
    return _Reference(type(value).__name__, fields)


@register_default(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


def _layout(context: Any, kind: _Reference) -> Any:
    return ir.LiteralStructType([context.get_value_type(field) for field in kind.fields.values()])


@unbox(_Reference)
def _from_python(kind: _Reference, value: Any, c: Any) -> NativeValue:
    """The fields are copied to the stack. The tuple keeps the arrays alive during the call."""
    stored, failed = cgutils.alloca_once(c.builder, _layout(c.context, kind)), cgutils.false_bit
    for place, field in enumerate(kind.fields.values()):
        native = c.unbox(field, c.pyapi.tuple_getitem(value, place))
        c.builder.store(native.value, cgutils.gep_inbounds(c.builder, stored, 0, place))
        failed = c.builder.or_(failed, native.is_error)
    return NativeValue(c.builder.bitcast(stored, cgutils.voidptr_t), failed)


@templates.infer_getattr
class _FieldTypes(templates.AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.fields.get(name)


@lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    stored = builder.bitcast(pointer, _layout(context, kind).as_pointer())
    return _load(builder, cgutils.gep_inbounds(builder, stored, 0, [*kind.fields].index(name)))


def _load(builder: Any, address: Any) -> Any:
    """Tell LLVM, number by number, that the value never changes, so that it can leave loops."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for place in range(len(kind)):
        part = _load(builder, cgutils.gep_inbounds(builder, address, 0, place))
        value = builder.insert_value(value, part, place)
    return value
