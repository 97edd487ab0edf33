"""What driving draws from the battery or the tank."""

from functools import lru_cache

from pydantic import field_validator, model_validator

from bipm_mpc.errors import errors_naming
from bipm_mpc.params.section import Section, parameter
from bipm_mpc.sections.pedal_map import is_table
from bipm_mpc.sections.power_map import PowerMap, parse_table, read_table
from bipm_mpc.user_files import user_path


class PowertrainParams(Section):
    """What driving draws from the battery or the tank. With a map, the plans minimise that."""

    power_map: str = parameter(
        "",
        "Power by wheel force and speed, or a motor's efficiency by torque and speed of rotation: "
        "a path, or the table itself, which replaces a path.",
    )
    gear_ratio: float = parameter(
        0.0, "For a motor's map: its turns for one of the wheels. 0: not given.", "", 0.0, 1000.0
    )
    wheel_radius: float = parameter(0.0, "For a motor's map. 0: not given.", "m", 0.0, 3.0)
    gear_efficiency: float = parameter(
        1.0, "For a motor's map: the share of the work that passes the gears.", "", 0.1, 1.0
    )
    auxiliary_power: float = parameter(0.0, "Drawn all the time, besides the map's.", "W", 0.0, 1e6)

    @property
    def wheel_map(self) -> PowerMap | None:
        return _wheel_map(self) if self.power_map else None

    @field_validator("power_map")
    @classmethod
    def _as_table(cls, value: str) -> str:
        """So whatever saves or records the parameters keeps the map, and needs the file no more."""
        if is_table(value):
            return parse_table(value).text()
        if not value.strip():
            return ""
        with errors_naming(path := user_path(value)):
            return read_table(path).text()

    @model_validator(mode="after")
    def _motor_is_geared(self) -> "PowertrainParams":
        if (
            self.power_map
            and parse_table(self.power_map).at_motor
            and not self.gear_ratio * self.wheel_radius
        ):
            raise ValueError(
                "powertrain.power_map is by a motor's torque, "
                "which needs powertrain.gear_ratio and powertrain.wheel_radius"
            )
        return self


@lru_cache(maxsize=16)
def _wheel_map(params: PowertrainParams) -> PowerMap:
    table = parse_table(params.power_map)
    if table.at_motor:
        return table.at_wheels(params.gear_ratio / params.wheel_radius, params.gear_efficiency)
    return table.at_wheels()
