"""The `inputs.*` parameters as message classes and the functions that read them."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from rosidl_parser.definition import AbstractNestedType, BasicType, NamespacedType

from bipm_mpc.errors import UserError
from bipm_mpc.messages.sources import Source, TopicOptions, map_source
from bipm_mpc.messages.types import Topic
from bipm_mpc.nodes.support.message_types import message_type
from bipm_mpc.sections.inputs import InputParams, SignalParams


def parameter_name(signal: str, part: str) -> str:
    return f"inputs.{signal}.{part}"


def topic_of(name: str, kind: type) -> Topic:
    return Topic(name, f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}", "cdr")


def mapped_type(signal: str, given: Any) -> type:
    """`given` is the signal's section of `inputs`."""
    if not given.type:
        raise UserError(f"{parameter_name(signal, 'topic')} needs {parameter_name(signal, 'type')} too")
    return message_type(given.type, parameter_name(signal, "type"))


def mapped_source(
    signal: str, inputs: InputParams, warn: Callable[[str], Any], beside: str = ""
) -> tuple[type, Source] | None:
    """A signal with a field but no topic is on the topic of the one that it is `beside`."""
    given: SignalParams = getattr(inputs, signal)
    if given == SignalParams():
        return None
    holder = beside if beside and not given.topic else signal
    place: SignalParams = getattr(inputs, holder)
    if not place.topic:
        raise UserError(f"inputs.{signal} needs {parameter_name(signal, 'topic')} too")
    kind, warnings = mapped_type(holder, place), list[str]()
    options = TopicOptions(place.topic, given.field or None, given.unit or None)
    source = map_source(
        signal, topic_of(place.topic, kind), leaves_of(kind), options, warnings, parameter_name
    )
    for warning in warnings:
        warn(warning)
    return kind, source


def leaves_of(kind: Any) -> dict[str, bool]:
    """The dotted path of each value, with [0] for the elements of an array, and whether it is a number."""
    slots = zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True)
    return {path: is_number for name, slot in slots for path, is_number in _leaves(slot, name)}


def _leaves(slot: Any, path: str) -> Iterator[tuple[str, bool]]:
    if isinstance(slot, AbstractNestedType):
        yield from _leaves(slot.value_type, f"{path}[0]")
    elif isinstance(slot, NamespacedType):
        inner = leaves_of(getattr(import_module(".".join(slot.namespaces)), slot.name))
        yield from ((f"{path}.{name}", is_number) for name, is_number in inner.items())
    else:
        # rclpy gives an octet as bytes.
        yield path, isinstance(slot, BasicType) and slot.typename != "octet"
