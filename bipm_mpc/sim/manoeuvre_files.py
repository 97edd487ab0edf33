"""Finds and reads manoeuvre files."""

from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.params.document import yaml_text
from bipm_mpc.sim.faults import EgoFault, LeadFault
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.parts import Part
from bipm_mpc.sim.sensing import Sensing

SUFFIXES = (".yaml", ".yml")
_BUILT_IN = Path(__file__).with_name("manoeuvres")


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which plain YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for place, (key, _) in enumerate(node.value):
            if key.value in keys[:place]:
                raise yaml.MarkedYAMLError(
                    problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                )
        return super().construct_mapping(node, deep)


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


def _files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def read_manoeuvre(path: Path) -> Manoeuvre:
    try:
        content = yaml.load(yaml_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise UserError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise UserError(f"{path} is not a manoeuvre: it is not text") from None
    if not isinstance(content, dict) or not content.keys() & Manoeuvre.model_fields.keys():
        raise UserError(f"{path} is not a manoeuvre: it needs at least 'duration' and 'speed'")
    try:
        return Manoeuvre.model_validate(content)
    except ValidationError as error:
        raise UserError(f"{path}: {_first_fault(error)}") from None


def _first_fault(error: ValidationError) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        parts: list[type[BaseModel]] = [Sensing, LeadFault, EgoFault, *Part.__subclasses__()]
        key = str(fault["loc"][-1])
        known = {name for part in parts for name in part.model_fields} - {key}
        return f"unknown key '{place}'{suggestion(key, known)}"
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message
