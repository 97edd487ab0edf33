"""Parameters as ordinary objects, for code that reads hundreds of them on each tick."""

from functools import cache
from types import FunctionType

from bipm_mpc.params.section import Section, SectionT


def plain(section: SectionT) -> SectionT:
    """A copy to read from, several times as fast as from a pydantic model. Properties are worked out once.

    It has the section's values and own methods, but not those of `Section`, such as `updated` and `==`.
    """
    kind = _plain_class(type(section))
    copy: SectionT = kind()
    for name in vars(kind)["__slots__"]:
        value = getattr(section, name)
        setattr(copy, name, plain(value) if isinstance(value, Section) else value)
    return copy


@cache
def _plain_class(kind: type[Section]) -> type:
    own = {name: getattr(kind, name) for name in set(dir(kind)) - set(dir(Section))}
    properties = [name for name, member in own.items() if isinstance(member, property)]
    methods = {name: member for name, member in own.items() if isinstance(member, FunctionType)}
    return type(kind.__name__, (), {"__slots__": (*kind.model_fields, *properties), **methods})
