"""Objects that Python and the kernels share, with their methods and properties.

A class's annotated numbers lie in C memory. An annotated array or object is held by reference, as in Python,
and only Python can replace it. Any other attribute is Python's alone.
"""

import ctypes
from dataclasses import is_dataclass
from functools import cache
from inspect import get_annotations, isfunction
from types import GenericAlias
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox
from numpy.typing import NDArray

from bipm_mpc.solvers.jit.compiler import kernel_type

T = TypeVar("T")

_NUMBERS = {
    float: (ctypes.c_double, types.float64),
    int: (ctypes.c_int64, types.int64),
    bool: (ctypes.c_bool, types.boolean),
}


class _Struct(ctypes.Structure):
    annotations: dict[str, Any]

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds addresses, and cannot be copied")


def struct(kind: type[T]) -> type[T]:
    """Make a class's objects structs. A number starts at 0, and `__init__` must set the other fields."""
    shared = _struct_class(kind)
    references = {name for name, member in vars(shared).items() if isinstance(member, _Reference)}

    def initialise(self: _Struct, *arguments: Any, **options: Any) -> None:
        kind.__init__(self, *arguments, **options)
        if unset := references - vars(self).keys():
            raise TypeError(f"{kind.__name__} leaves {', '.join(unset)} unset, on which a kernel would crash")

    shared.__init__ = initialise  # type: ignore[method-assign,assignment]
    return cast(type[T], shared)


def packed(source: T) -> T:
    """A struct with the present values of an ordinary object's fields and properties, and its methods."""
    return cast(T, _copied(source, _twin_class(cast(type, type(source)))))


def blank(kind: type[T]) -> T:
    """The same for a class of numbers, with all of them 0."""
    return cast(T, _twin_class(cast(type, kind))())


def records(kind: type, count: int) -> NDArray[Any]:
    """An array of zeroed records with the fields of the dataclass `kind`, which a kernel uses by name."""
    return np.zeros(count, _dtype_of(kind))


def numba_type(annotation: Any) -> Any:
    """`Annotated` gives an array its number of axes, or the dataclass of its records."""
    if annotation in _NUMBERS:
        return _NUMBERS[annotation][1]
    if array := _array_of(annotation):
        return types.Array(numba.from_dtype(array[0]), array[1], "C")
    if isinstance(annotation, GenericAlias):
        return types.Tuple([numba_type(item) for item in get_args(annotation)])
    if issubclass(annotation, tuple):
        return types.BaseTuple.from_types([*map(numba_type, _hints(annotation).values())], annotation)
    return _StructType(annotation)


@cache
def _dtype_of(kind: Any) -> np.dtype:
    if not is_dataclass(kind):
        return np.dtype(kind)
    return np.dtype((np.record, [(name, _dtype_of(part)) for name, part in _hints(kind).items()]), align=True)


def _array_of(annotation: Any) -> tuple[np.dtype, int] | None:
    """Its dtype and its number of axes."""
    if get_origin(annotation) is Annotated:
        note = get_args(annotation)[1]
        return (np.dtype(float), note) if isinstance(note, int) else (_dtype_of(note), 1)
    return (np.dtype(float), 1) if annotation == NDArray[np.float64] else None


def _hints(annotated: Any) -> dict[str, Any]:
    return get_type_hints(annotated, include_extras=True)


# The classes.


def _own_classes(kind: type) -> list[type]:
    """Its bases too, but not a library's."""
    package = kind.__module__.partition(".")[0]
    return [base for base in reversed(kind.__mro__) if base.__module__.partition(".")[0] == package]


def _is_shared(annotation: Any) -> bool:
    is_object = isinstance(annotation, type) and annotation.__module__ != "builtins"
    return annotation in _NUMBERS or is_object or _array_of(annotation) is not None


def _struct_class(kind: type, are_properties_fixed: bool = False) -> type[_Struct]:
    annotations: dict[str, Any] = {}
    members: dict[str, Any] = {}
    for base in _own_classes(kind):
        annotations |= get_annotations(base)
        for name, member in vars(base).items():
            if isinstance(member, property) and are_properties_fixed:
                if (returned := member.fget.__annotations__["return"]) in _NUMBERS:
                    annotations[name] = returned
            elif isinstance(member, property) or (isfunction(member) and not name.startswith("__")):
                members[name] = member
    annotations = {name: annotation for name, annotation in annotations.items() if _is_shared(annotation)}

    layout: list[tuple[str, Any]] = []
    for name, annotation in annotations.items():
        if annotation in _NUMBERS:
            layout.append((name, _NUMBERS[annotation][0]))
        else:
            members[name] = _Reference(name, annotation)
            layout.append((members[name].words, ctypes.c_ssize_t * (1 + members[name].axes)))
    members |= {"__module__": kind.__module__, "__qualname__": kind.__qualname__, "__doc__": kind.__doc__}
    return type(kind.__name__, (_Struct,), {**members, "_fields_": layout, "annotations": annotations})


@cache
def _twin_class(kind: type) -> type[_Struct]:
    return kind if issubclass(kind, _Struct) else _struct_class(kind, are_properties_fixed=True)


def _copied(source: Any, twin: type[_Struct]) -> _Struct:
    copy = twin()
    for name in twin.annotations:
        setattr(copy, name, getattr(source, name))
    return copy


class _Reference:
    """Keeps what is assigned, and notes its address and shape. Reading finds it as an ordinary attribute."""

    def __init__(self, name: str, annotation: Any) -> None:
        self._name, self.words = name, f"{name}_words"
        self._dtype, self.axes = _array_of(annotation) or (np.dtype(object), 0)
        self._twin = None if self.axes else _twin_class(annotation)

    def __set__(self, owner: _Struct, value: Any) -> None:
        if self._twin:
            value = value if isinstance(value, _Struct) else _copied(value, self._twin)
            if not isinstance(value, self._twin):
                raise TypeError(f"{self._name} must be a {self._twin.__name__}")
            words = (ctypes.addressof(value),)
        elif (value.dtype, value.ndim) == (self._dtype, self.axes) and value.flags.c_contiguous:
            words = value.ctypes.data, *value.shape
        else:
            raise TypeError(f"{self._name} must be a contiguous array of {self._dtype} in {self.axes}-D")
        vars(owner)[self._name] = value
        setattr(owner, self.words, words)


# What Numba needs to know of them. A struct is its address, and so is a method that is bound to it.


class _StructType(types.Type):
    def __init__(self, kind: type) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__qualname__}")


class _MethodType(types.Callable):
    def __init__(self, owner: _StructType, function: types.Function) -> None:
        self._owner, self._function = owner, function
        super().__init__(f"{function} of {owner}")

    @property
    def key(self) -> Any:
        return self._owner, self._function

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return context.resolve_function_type(self._function, (self._owner, *args), kws).as_method()

    def get_call_signatures(self) -> Any:
        return (), True

    def get_impl_key(self, sig: Any) -> Any:
        return self._function.get_impl_key(sig)


register_model(_StructType)(models.OpaqueModel)
register_model(_MethodType)(models.OpaqueModel)


@unbox(_StructType)
def _unbox(_owner: _StructType, value: Any, c: Any) -> NativeValue:
    """A `Py_buffer` begins with the address. The caller keeps the struct alive, so it is released at once."""
    buffer = c.pyapi.alloca_buffer()
    has_failed = cgutils.is_not_null(c.builder, c.pyapi.get_buffer(value, buffer))
    address = c.builder.load(c.builder.bitcast(buffer, cgutils.voidptr_t.as_pointer()))
    with c.builder.if_then(c.builder.not_(has_failed)):
        c.pyapi.release_buffer(buffer)
    return NativeValue(address, is_error=has_failed)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, owner: _StructType, name: str) -> Any:  # type: ignore[override]
        shared = _twin_class(owner.kind)
        if name in shared.annotations:
            return numba_type(shared.annotations[name])
        member = vars(shared).get(name)
        if isinstance(member, property):
            getter = kernel_type(self.context, cast(Any, member.fget))
            return self.context.resolve_function_type(getter, (owner,), {}).return_type
        return _MethodType(owner, kernel_type(self.context, member)) if isfunction(member) else None


def _pointer(builder: Any, owner: _StructType, address: Any, name: str, to: Any) -> Any:
    offset = cgutils.intp_t(getattr(_twin_class(owner.kind), name).offset)
    return builder.bitcast(builder.gep(address, [offset], inbounds=True), to.as_pointer())


@imputils.lower_getattr_generic(_StructType)
def _load(context: Any, builder: Any, owner: _StructType, address: Any, name: str) -> Any:
    shared = _twin_class(owner.kind)
    member = vars(shared)[name]
    if isfunction(member):
        return address
    if isinstance(member, property):
        getter = kernel_type(context.typing_context, cast(Any, member.fget))
        signature = context.typing_context.resolve_function_type(getter, (owner,), {})
        return context.get_function(getter, signature)(builder, [address])
    field = numba_type(shared.annotations[name])
    if not isinstance(member, _Reference):
        pointer = _pointer(builder, owner, address, name, context.get_data_type(field))
        return context.unpack_value(builder, field, pointer)

    words = _pointer(builder, owner, address, member.words, cgutils.intp_t)
    start, *shape = (builder.load(cgutils.gep(builder, words, word)) for word in range(1 + member.axes))
    if not member.axes:
        return builder.inttoptr(start, cgutils.voidptr_t)
    array = context.make_array(field)(context, builder)
    size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(field.dtype)))
    strides = [*(builder.mul(size, columns) for columns in shape[1:]), size]
    data = builder.inttoptr(start, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@imputils.lower_setattr_generic(_StructType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (owner, given), (address, value) = signature.args, arguments
    annotation = _twin_class(owner.kind).annotations.get(name)
    if annotation not in _NUMBERS:
        raise TypeError(f"a kernel cannot set '{name}'")
    field = numba_type(annotation)
    pointer = _pointer(builder, owner, address, name, context.get_data_type(field))
    context.pack_value(builder, field, context.cast(builder, value, given, field), pointer)
