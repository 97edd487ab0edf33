"""The root of the schema."""

from collections.abc import Mapping
from typing import Any, Literal

from bipm_mpc.params.node import NodeParams
from bipm_mpc.params.section import Section, parameter
from bipm_mpc.params.solver import SolverParams
from bipm_mpc.params.vehicle import VehicleParams


class Params(Section):
    """Every parameter. Read one as `params.solver.backend` or `params["solver.backend"]`."""

    formulation: Literal["road", "paper"] = parameter("road", "The problem that each tick solves.")
    tick: float = parameter(0.1, "Time between commands.", "s", 0.01, 1.0)
    horizon: int = parameter(12, "Number of stages in the plan.", "", 1, 1000)
    set_speed: float = parameter(40.0, "Speed on a clear road.", "m/s", 0.0, 100.0)
    min_speed: float = parameter(-1.0, "Lowest speed that a plan may have.", "m/s", -10.0, 0.0)
    vehicle: VehicleParams = VehicleParams()
    solver: SolverParams = SolverParams()
    node: NodeParams = NodeParams()

    def __getitem__(self, name: str) -> Any:
        return self.flat()[name]

    def flat(self) -> dict[str, Any]:
        """Every value under its dotted name."""
        return flatten(self.model_dump())

    def updated(self, changes: Mapping[str, Any]) -> "Params":
        """A copy with `changes`, under dotted names, validated as a whole."""
        nested: dict[str, Any] = {}
        for name, value in {**self.flat(), **flatten(changes)}.items():
            *sections, leaf = name.split(".")
            target = nested
            for section in sections:
                target = target.setdefault(section, {})
            target[leaf] = value
        return Params.model_validate(nested)


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{name}."))
        else:
            flat[f"{prefix}{name}"] = value
    return flat
