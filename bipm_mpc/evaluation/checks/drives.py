"""Searches random drives for a broken invariant, and shrinks a drive that has one."""

import math
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks.manoeuvres import run_manoeuvre
from bipm_mpc.evaluation.scoring.expectations import Finding
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.random_drives import DRIVES, random_drive
from bipm_mpc.sim.scenario import scenario_of

_LISTS = ("events", "leads", "objects", "ego_faults", "lead_faults", "route_faults", "stops", "lights")
_KEPT_PARAMETERS = ("plant.start_brake", "plant.sensor")


def drive_failures(params: Params, controller: Controller, seed: int) -> list[Finding]:
    return _failures(random_drive(seed), params, controller)


def shrunk_drive(params: Params, controller: Controller, failure: tuple[int, str]) -> Manoeuvre:
    """The drive of this seed, less all that the finding of this name does not need."""
    seed, name = failure

    def finding_in(content: dict[str, Any]) -> Finding | None:
        try:
            manoeuvre = Manoeuvre.model_validate(content)
        except ValidationError:
            return None
        return next((each for each in _failures(manoeuvre, params, controller) if each.name == name), None)

    content = random_drive(seed).model_dump(exclude_defaults=True)
    while simpler := next(filter(finding_in, _simplifications(content)), None):
        content = simpler
    finding = finding_in(content)
    if finding and finding.unit == "s":
        shorter = content | {"duration": min(math.ceil(finding.value) + 2.0, content["duration"])}
        content = shorter if finding_in(shorter) else content
    return Manoeuvre.model_validate(content | {"description": f"Shrunk from {DRIVES}:{seed}: {finding}."})


def _failures(manoeuvre: Manoeuvre, params: Params, controller: Controller) -> list[Finding]:
    try:
        return run_manoeuvre(scenario_of(manoeuvre, DRIVES), params, "nominal", controller).failures
    except Exception as error:  # `step` promises never to raise, so this is a finding too
        return [Finding(f"exceptions ({type(error).__name__})", 1, high=0)]


def _simplifications(content: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each lacks one thing."""
    for key, value in content.items():
        rest = {other: part for other, part in content.items() if other != key}
        if key in _LISTS and len(value) > 1:
            yield from (content | {key: value[:place] + value[place + 1 :]} for place in range(len(value)))
        elif key in _LISTS or _is_optional(key):
            yield rest
        if key in ("sensing", "params", "route"):
            yield from (content | {key: part} for part in _simplifications(value))


def _is_optional(key: str) -> bool:
    """The vehicle stays as it is declared."""
    is_difference = key.startswith("plant.") and key not in _KEPT_PARAMETERS
    return is_difference or key in ("grade", "route") or key.endswith("_noise")
