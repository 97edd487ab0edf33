"""A C struct of numbers and arrays that Python and the kernels share.

Passing the arrays one by one, or as a Numba structref, costs more than a small solve does. A kernel
gets one pointer instead, and `w.x[i]` compiles to a plain load, with no bounds check and no len().
"""

import ctypes
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

Reals = Annotated[NDArray[np.float64], types.CPointer(types.float64)]
Indices = Annotated[NDArray[np.int32], types.CPointer(types.int32)]
Size = Annotated[int, types.int64]  # an integer that no kernel changes

RecordT = TypeVar("RecordT", bound="Record")


class Record(ctypes.Structure):
    """Subclass this with annotated fields, and decorate it with `lay_out`."""

    def bind(self, **arrays: Any) -> None:
        """Set array fields. The record keeps the arrays alive."""
        for name, values in arrays.items():
            array = np.ascontiguousarray(values, dtype=str(_FIELDS[name].numba_type.dtype))
            setattr(self, name, array)
            setattr(self, f"_{name}", array.ctypes.data)

    def unbound(self) -> list[str]:
        """The array fields that are not set yet; a kernel would crash on one."""
        return [name for name, field in _FIELDS.items() if field.is_array and name not in vars(self)]


class _Field:
    def __init__(self, name: str, annotation: Any) -> None:
        self.fixed = get_origin(annotation) is Annotated
        plain = types.float64 if annotation is float else types.int64
        self.numba_type: Any = get_args(annotation)[1] if self.fixed else plain
        self.is_array = isinstance(self.numba_type, types.CPointer)
        number = ctypes.c_double if annotation is float else ctypes.c_int64
        self.c_field = (f"_{name}", ctypes.c_void_p) if self.is_array else (name, number)
        self.offset = 0

    def pointer(self, context: Any, builder: Any, record: Any) -> Any:
        address = builder.gep(record, [cgutils.intp_t(self.offset)], inbounds=True)
        return builder.bitcast(address, context.get_value_type(self.numba_type).as_pointer())


_FIELDS: dict[str, _Field] = {}


def lay_out(record: type[RecordT]) -> type[RecordT]:
    """Turn the annotations of the one record class into its C layout."""
    _FIELDS.update({name: _Field(name, annotation) for name, annotation in record.__annotations__.items()})
    record._fields_ = [field.c_field for field in _FIELDS.values()]
    for field in _FIELDS.values():
        field.offset = getattr(record, field.c_field[0]).offset
    return record


class RecordType(types.Type):
    def __init__(self) -> None:
        super().__init__("bipm_mpc.Record")


register_model(RecordType)(models.OpaqueModel)


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, _record: RecordType, name: str) -> Any:  # type: ignore[override]
        return _FIELDS[name].numba_type if name in _FIELDS else None


@imputils.lower_getattr_generic(RecordType)
def _load_field(context: Any, builder: Any, _type: RecordType, record: Any, name: str) -> Any:
    value = builder.load(_FIELDS[name].pointer(context, builder, record))
    if _FIELDS[name].fixed:  # lets LLVM lift the load out of loops
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@imputils.lower_setattr_generic(RecordType)
def _store_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record, value = arguments
    field = _FIELDS[name]
    if field.fixed:
        raise TypeError(f"a kernel cannot set '{name}'")
    builder.store(
        context.cast(builder, value, signature.args[1], field.numba_type),
        field.pointer(context, builder, record),
    )


@intrinsic
def _record_at(_typing_context: Any, address: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())

    return RecordType()(address), emit


record_at = cast(Callable[[int], Any], _record_at)
