"""What the schema is made of: sections of parameters, each with a unit, a range and a description."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from operator import attrgetter
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bipm_mpc.errors import UserError
from bipm_mpc.params.spec import ParameterError, Spec, find_spec

SectionT = TypeVar("SectionT", bound="Section")


class Section(BaseModel):
    """An immutable group of parameters. A rule that ties several together is a pydantic model validator."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __getitem__(self, name: str) -> Any:
        value: Any = self
        for part in find_spec(name, specs_of(type(self))).name.split("."):
            value = getattr(value, part)
        return value

    def flat(self) -> dict[str, Any]:
        """Every value under its dotted name."""
        return {name: read(self) for name, read in _readers(type(self)).items()}

    def updated(self: SectionT, changes: Mapping[str, Any]) -> SectionT:
        """A copy with `changes`, dotted or nested, validated as a whole. A value may be given as text."""
        return self.from_flat(self.flat(), changes)

    @classmethod
    def from_flat(cls: type[SectionT], values: dict[str, Any], changes: Mapping[str, Any]) -> SectionT:
        """`values` have been checked, and `changes` have not."""
        specs = specs_of(cls)
        checked: dict[str, Any] = {}
        for name, value in flatten(changes):
            if name in checked:
                raise ParameterError(name, f"'{name}' is set twice")
            checked[name] = find_spec(name, specs).checked(value)
        try:
            return cls.model_validate(nest(values | checked | cls.implied(values, checked)))
        except ValidationError as error:
            raise UserError(_broken_rule(error)) from None

    @classmethod
    def implied(cls, values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
        """The values that follow from `changes`."""
        return {}


def parameter(
    default: Any, description: str, unit: str = "", low: float | None = None, high: float | None = None
) -> Any:
    """Declare one parameter, of a type that ROS has: see `Spec.type`. `low` and `high` are inclusive."""
    bounds: dict[str, Any] = {} if isinstance(default, tuple) else {"ge": low, "le": high}
    extra: dict[str, Any] = {"unit": unit, "low": low, "high": high}
    return Field(default, description=description, json_schema_extra=extra, **bounds)


@cache
def specs_of(section: type[Section]) -> dict[str, Spec]:
    """The parameters of a section and of those within it, by dotted name."""
    return {spec.name: spec for spec in _walk(section(), "")}


@cache
def _readers(section: type[Section]) -> dict[str, Callable[[Section], Any]]:
    return {name: attrgetter(name) for name in specs_of(section)}


def _walk(defaults: Section, prefix: str) -> Iterator[Spec]:
    for name, field in type(defaults).model_fields.items():
        default = getattr(defaults, name)
        if isinstance(default, Section):
            yield from _walk(default, f"{prefix}{name}.")
            continue
        origin = get_origin(field.annotation)
        choices = get_args(field.annotation) if origin is Literal else ()
        extra: Any = field.json_schema_extra or {}
        kind = type(default) if choices else origin or field.annotation
        if kind not in (float, int, bool, str, tuple):
            raise TypeError(f"'{prefix}{name}' must be a float, int, bool, str or tuple, as in ROS")
        yield Spec(
            name=prefix + name,
            type=kind,
            default=default,
            unit=extra.get("unit", ""),
            low=extra.get("low"),
            high=extra.get("high"),
            choices=choices,
            description=field.description or "",
            item_type=str if kind is tuple and str in get_args(field.annotation) else float,
        )


def _broken_rule(error: ValidationError) -> str:
    first = error.errors()[0]
    section = ".".join(map(str, first["loc"]))
    reason = first["msg"].removeprefix("Value error, ")
    return f"{section}: {reason}" if section and section not in reason else reason


def flatten(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested mappings, under dotted names."""
    for name, value in nested.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted names as nested mappings."""
    nested: dict[str, Any] = {}
    for name, value in flat.items():
        *sections, leaf = name.split(".")
        target = nested
        for section in sections:
            target = target.setdefault(section, {})
        target[leaf] = value
    return nested
