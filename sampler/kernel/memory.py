"""How compiled code reaches its data: through references to named tuples, and with no check on any index."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from sampler.kernel.compiling import intrinsic

Pointer = Any  # in annotations; the type exists only in compiled code


class Constant:
    """A Python object that compiled code is specialised to. Its `key` must tell it from any other."""

    def __init__(self, value: Any, key: str) -> None:
        self._numba_type_ = ConstantType(value, key)


class ConstantType(types.Dummy):
    def __init__(self, value: Any, key: str) -> None:
        self.value = value
        super().__init__(f"Constant({key})")


register_model(ConstantType)(models.OpaqueModel)
unbox(ConstantType)(lambda kind, python_object, c: NativeValue(c.context.get_dummy_value()))


class PlainArray(types.Array):
    """A contiguous array that gives single elements only. A negative index does not count from its end."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"PlainArray({dtype}, {ndim})")


register_model(PlainArray)(models.ArrayModel)


class ReferenceType(types.Type):
    """A pointer to a named tuple. Passing the tuple itself would pass seven words or more for each of its arrays."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Reference", (self.target,)

    def field(self, name: str) -> Any:
        kind = self.target.types[self.target.fields.index(name)]
        if isinstance(kind, types.Array):
            assert kind.layout == "C", f"{name} must be contiguous"
            return PlainArray(kind.dtype, kind.ndim)
        return ReferenceType(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ReferenceType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, kind: ReferenceType, name: str) -> Any:  # type: ignore[override]
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(ReferenceType)
def _read_field(context: Any, builder: ir.IRBuilder, kind: ReferenceType, pointer: ir.Value, name: str) -> ir.Value:
    address = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    if isinstance(kind.field(name), ReferenceType):
        return address
    if not isinstance(kind.field(name), types.Array):
        return _load_unchanging(builder, address)
    return _load_members(builder, address)


def _load_unchanging(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    """Tells LLVM that no store to an array can change the tuple, so that the load may leave its loop."""
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _load_members(builder: ir.IRBuilder, address: ir.Value) -> ir.Value:
    """One by one, since LLVM would drop the mark when it splits the load of a structure."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        return _load_unchanging(builder, address)
    value = kind(ir.Undefined)
    for index in range(len(kind)):
        member = _load_members(builder, cgutils.gep_inbounds(builder, address, 0, index))
        value = builder.insert_value(value, member, index)
    return value


@intrinsic
def reference(typing_context: Any, fields: Any) -> Any:
    """For an entry point to pass to a `compiled` function, which is never inlined before the tuple is in place."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return cgutils.alloca_once_value(builder, values[0])

    return ReferenceType(fields)(fields), emit


def element_pointer(context: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> ir.Value:
    """The address of array[index], where a single index counts through all axes, or of pointer[index]."""
    several = isinstance(kinds[1], types.BaseTuple)
    indices = (
        zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True) if several else [(values[1], kinds[1])]
    )
    offsets = [context.cast(builder, index, kind, types.intp) for index, kind in indices]
    if isinstance(kinds[0], types.CPointer):
        return builder.gep(values[0], offsets, inbounds=True)
    array = context.make_array(kinds[0])(context, builder, values[0])
    offset = offsets[0]
    for length, index in zip(cgutils.unpack_tuple(builder, array.shape)[1:], offsets[1:], strict=False):
        offset = builder.add(builder.mul(offset, length, flags=["nsw"]), index, flags=["nsw"])
    return builder.gep(array.data, [offset], inbounds=True)


@intrinsic
def address(typing_context: Any, array: Any, index: Any) -> Any:
    """For the hottest loops, where even working out an index counts."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return element_pointer(context, builder, signature.args, values)

    return types.CPointer(array.dtype)(array, index), emit


def _get_element(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    pointer = element_pointer(context, builder, signature.args, values)
    return context.unpack_value(builder, signature.args[0].dtype, pointer)


def _set_element(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
    kind = signature.args[0].dtype
    value = context.cast(builder, values[2], signature.args[2], kind)
    context.pack_value(builder, kind, value, element_pointer(context, builder, signature.args, values))


for _index in (types.Integer, types.BaseTuple):
    lower_builtin(operator.getitem, PlainArray, _index)(_get_element)
    lower_builtin(operator.setitem, PlainArray, _index, types.Any)(_set_element)
