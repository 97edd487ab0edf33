"""Parameters as ordinary objects, for code that reads hundreds of them on each tick."""

from functools import cache, cached_property
from types import FunctionType
from typing import Any

from bipm_mpc.params.section import Section, SectionT


def plain(section: SectionT) -> SectionT:
    """A copy to read from, several times as fast as from a pydantic model. Properties are worked out once.

    It has the section's values and own methods, but not those of `Section`, such as `updated` and `==`.
    """
    copy: SectionT = _plain_class(type(section))()
    for name, value in section:
        setattr(copy, name, plain(value) if isinstance(value, Section) else value)
    return copy


@cache
def _plain_class(kind: type[Section]) -> type:
    members: dict[str, Any] = {}
    common = set(dir(Section))
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items():
            if name in common:
                continue
            if isinstance(member, property) and member.fget:
                members[name] = cached_property(member.fget)
            elif isinstance(member, FunctionType):
                members[name] = member
    return type(kind.__name__, (), members)
