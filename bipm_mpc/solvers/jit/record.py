"""C structs of numbers, arrays and other such structs, which Python and the kernels share.

Passing the arrays one by one, or as a Numba structref, costs more than a small solve does. A kernel
gets one pointer instead, and `w.step.x[i]` compiles to plain loads, with no bounds check and no len().
"""

import ctypes
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeVar, cast, get_args, get_origin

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

_start_of: Any = (ctypes.c_char * 0).from_buffer  # takes a third of the time of `array.ctypes`


class Record(ctypes.Structure):
    """Subclass this with annotated fields, and decorate it with `lay_out`."""

    layout: ClassVar[dict[str, "_Field"]]
    array_names: ClassVar[list[str]]
    part_names: ClassVar[list[str]]

    def __init__(self) -> None:
        # ctypes makes a new view of an inner struct at each access, which would forget its arrays.
        for name in self.part_names:
            inner = getattr(self, self.layout[name].c_name)
            Record.__init__(inner)
            setattr(self, name, inner)

    def bind(self, **arrays: Any) -> None:
        """Set array fields. The record keeps the arrays alive."""
        for name, values in arrays.items():
            field = self.layout[name]
            array = np.ascontiguousarray(values, field.dtype)
            setattr(self, name, array)
            setattr(self, field.c_name, ctypes.addressof(_start_of(array)))

    def allocate(self, length: int, *names: str) -> None:
        self.bind(**{name: np.zeros(length, self.layout[name].dtype) for name in names})

    def unbound(self) -> list[str]:
        """The array fields that are not set yet; a kernel would crash on one."""
        bound = vars(self)
        names = [name for name in self.array_names if name not in bound]
        for name in self.part_names:
            names += [f"{name}.{inner}" for inner in bound[name].unbound()]
        return names


class RecordType(types.Type):
    def __init__(self, record: type[Record]) -> None:
        self.record = record
        super().__init__(f"bipm_mpc.{record.__name__}")


class _Field:
    def __init__(self, name: str, annotation: Any) -> None:
        self.is_fixed = get_origin(annotation) is Annotated
        self.is_record = isinstance(annotation, type) and issubclass(annotation, Record)
        self.numba_type: Any = types.float64 if annotation is float else types.int64
        self.c_field: tuple[str, Any] = (name, ctypes.c_double if annotation is float else ctypes.c_int64)
        if self.is_fixed:
            self.numba_type = get_args(annotation)[1]
        elif self.is_record:
            self.numba_type, self.c_field = RecordType(annotation), (f"_{name}", annotation)
        self.is_array = isinstance(self.numba_type, types.CPointer)
        if self.is_array:
            self.c_field, self.dtype = (f"_{name}", ctypes.c_void_p), np.dtype(str(self.numba_type.dtype))
        self.c_name, self.offset = self.c_field[0], 0

    def address(self, builder: Any, record: Any) -> Any:
        return builder.gep(record, [cgutils.intp_t(self.offset)], inbounds=True)

    def pointer(self, context: Any, builder: Any, record: Any) -> Any:
        pointer_type = context.get_value_type(self.numba_type).as_pointer()
        return builder.bitcast(self.address(builder, record), pointer_type)


def lay_out(record: type[RecordT]) -> type[RecordT]:
    """Turn a record class's annotations into its C layout."""
    record.layout = {name: _Field(name, annotation) for name, annotation in record.__annotations__.items()}
    record._fields_ = [field.c_field for field in record.layout.values()]
    for field in record.layout.values():
        field.offset = getattr(record, field.c_name).offset
    record.array_names = [name for name, field in record.layout.items() if field.is_array]
    record.part_names = [name for name, field in record.layout.items() if field.is_record]
    return record


register_model(RecordType)(models.OpaqueModel)


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:  # type: ignore[override]
        return owner.record.layout[name].numba_type if name in owner.record.layout else None


@imputils.lower_getattr_generic(RecordType)
def _load_field(context: Any, builder: Any, owner: RecordType, record: Any, name: str) -> Any:
    field = owner.record.layout[name]
    if field.is_record:
        return field.address(builder, record)
    value = builder.load(field.pointer(context, builder, record))
    if field.is_fixed:  # lets LLVM lift the load out of loops
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@imputils.lower_setattr_generic(RecordType)
def _store_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record, value = arguments
    field = signature.args[0].record.layout[name]
    if field.is_fixed or field.is_record:
        raise TypeError(f"a kernel cannot set '{name}'")
    builder.store(
        context.cast(builder, value, signature.args[1], field.numba_type),
        field.pointer(context, builder, record),
    )


def reader_of(record: type[RecordT]) -> Callable[[int], RecordT]:
    """The function with which a kernel turns an address into such a record."""

    @intrinsic
    def record_at(_typing_context: Any, address: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())

        return RecordType(record)(address), emit

    return cast(Callable[[int], RecordT], record_at)
