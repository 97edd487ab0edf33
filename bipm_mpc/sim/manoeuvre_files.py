"""Finds and reads manoeuvre files."""

import logging
import re
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from bipm_mpc.config.document import NULL, content_of, documents, line_of, yaml_errors, yaml_text
from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.sim.expectations import Expectations
from bipm_mpc.sim.faults import EgoFault, LeadFault, RouteFault
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.parts import Part
from bipm_mpc.sim.sensing import Sensing
from bipm_mpc.writing import replacing

SUFFIXES = (".yaml", ".yml")
_BUILT_IN = Path(__file__).with_name("manoeuvres")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_OTHER_BASE = re.compile(
    r"[-+]?(0x[\da-fA-F][\da-fA-F_]{0,15}|0b[01][01_]{0,63}|\d{1,9}(:[0-5]?\d){1,2}(\.\d*)?)"
)


def built_in_manoeuvres() -> dict[str, Path]:
    """Those of a healthy car."""
    return _files_in(_BUILT_IN)


def built_in_faults() -> dict[str, Path]:
    """The manoeuvres with a fault of a sensor, the car or the road."""
    return _files_in(_BUILT_IN / "faults")


def built_in_scenes() -> dict[str, Path]:
    """The manoeuvres among many objects."""
    return _files_in(_BUILT_IN / "scenes")


def built_in_routes() -> dict[str, Path]:
    """The manoeuvres along a route."""
    return _files_in(_BUILT_IN / "routes")


def all_built_in() -> dict[str, Path]:
    return built_in_manoeuvres() | built_in_scenes() | built_in_routes() | built_in_faults()


@cache
def _files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def read_manoeuvre(path: Path) -> Manoeuvre:
    with yaml_errors(path, "a manoeuvre"):
        roots = documents(yaml_text(path, "a manoeuvre"))
        if len(roots) > 1:
            raise UserError(f"{path}, line {line_of(roots[1])}: a file may hold only one manoeuvre")
        content = content_of(roots[0], partial(_value, path)) if roots else None
    if not isinstance(content, dict) or not content.keys() & Manoeuvre.model_fields.keys():
        raise UserError(f"{path} is not a manoeuvre: it needs at least 'duration' and 'speed'")
    if isinstance(expect := content.get("expect"), dict):
        expect["without_value"] = [name for name in Expectations.model_fields if expect.get(name, 0) is None]
    try:
        return Manoeuvre.model_validate(content)
    except ValidationError as error:
        raise UserError(f"{path}: {_first_fault(error)}") from None


@cache
def built_in_manoeuvre(name: str) -> Manoeuvre:
    return read_manoeuvre(all_built_in()[name])


def write_manoeuvre(manoeuvre: Manoeuvre, path: Path, keep_given: bool = False) -> None:
    """With `keep_given`, a value that was given is written even if it is the default, to be edited."""
    given = manoeuvre.model_dump(exclude_defaults=not keep_given, exclude_unset=keep_given)
    content = {"format": manoeuvre.format} | given
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _value(path: Path, node: yaml.Node) -> Any:
    """Numbers are decimal, as in a parameter file. Any other word is text, until the schema types it."""
    text = node.value
    if node.tag == NULL:
        return None
    if getattr(node, "style", None):
        return text
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    if _OTHER_BASE.fullmatch(text):
        return _in_another_base(text, f"{path}, line {line_of(node)}")
    if any(map(str.isdigit, text)):
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    return text


def _in_another_base(text: str, place: str) -> float:
    """Stored manoeuvres may have 1:30 or 0x10, which can mean only what YAML takes them for."""
    digits = text.lstrip("+-").replace("_", "")
    parts = enumerate(reversed(digits.split(":")))
    size = sum(float(part) * 60**power for power, part in parts) if ":" in digits else int(digits, 0)
    number = -size if text.startswith("-") else size
    logging.getLogger(__name__).warning("%s: %s is read as %.12g; write it so", place, text, number)
    return number


def _first_fault(error: ValidationError) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        parts: list[type[BaseModel]] = [Sensing, LeadFault, EgoFault, RouteFault, *Part.__subclasses__()]
        key = str(fault["loc"][-1])
        known = {name for part in parts for name in part.model_fields} - {key}
        return f"unknown key {place!r}{suggestion(key, known)}"
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message
