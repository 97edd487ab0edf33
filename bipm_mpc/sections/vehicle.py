"""The car as the controller knows it."""

from typing import Literal

from pydantic import ValidationInfo, field_validator, model_validator

from bipm_mpc.params.section import Section, parameter
from bipm_mpc.sections.pedal_map import load_map

GRAVITY = 9.81
MAP_PARAMETERS = ("vehicle.accel_map", "vehicle.brake_map")


class VehicleParams(Section):
    """Name `length`, `power` or `max_deceleration`, and [the rest follows](tuning.md#your-own-vehicle)."""

    mass: float = parameter(1537.0, "Mass, for weight on a slope and rolling resistance.", "kg", 0.1, 1e5)
    equivalent_mass: float = parameter(1639.04, "Mass plus rotating inertia.", "kg", 0.1, 1e5)
    length: float = parameter(4.5, "From bumper to bumper.", "m", 0.05, 60.0)
    power: float = parameter(0.0, "Most power at the wheels. 0: not given.", "W", 0.0, 1e7)
    max_deceleration: float = parameter(
        0.0, "What the brakes surely give on the flat, laden. 0: not given.", "m/s²", 0.0, 30.0
    )
    rolling_resistance: float = parameter(0.0070857, "Rolling resistance coefficient.", "", 0.0, 0.5)
    drag: float = parameter(0.842044, "Air drag over speed squared.", "N·s²/m²", 0.0, 50.0)
    max_traction: float = parameter(6903.0, "Largest traction force.", "N", 0.1, 1e6)
    traction_line_offset: float = parameter(
        9669.0, "The motor's power limits traction to this, less the slope below times speed.", "N", 0.1, 1e7
    )
    traction_line_slope: float = parameter(206.466, "Traction lost per unit of speed.", "N·s/m", 0.0, 1e6)
    max_brake: float = parameter(13000.0, "Largest brake force.", "N", 0.1, 1e6)
    max_speed: float = parameter(45.0, "Top speed.", "m/s", 0.1, 100.0)
    actuator_delay: float = parameter(0.1, "Time before a command starts to act.", "s", 0.0, 2.0)
    actuator_lag: float = parameter(
        0.2, "Time constant with which a force follows its command.", "s", 0.0, 2.0
    )

    extra_brake_lag: float = parameter(
        0.0, "By how much the brakes' time constant is longer.", "s", -2.0, 2.0
    )
    interface: Literal["force", "acceleration", "speed", "pedals"] = parameter(
        "force", "Which part of the command the car obeys."
    )
    speed_lag: float = parameter(
        0.5, "Time constant of the car's own loop, which follows the commanded speed.", "s", 0.01, 10.0
    )
    accel_map: str = parameter(
        "", "For `pedals`: the accelerator's map, as a path or as the table itself, which replaces a path."
    )
    brake_map: str = parameter("", "The same for the brake pedal.")

    @field_validator("accel_map", "brake_map")
    @classmethod
    def _as_table(cls, value: str, field: ValidationInfo) -> str:
        """So whatever saves or records the parameters keeps the map, and needs the file no more."""
        return load_map(value, brakes=field.field_name == "brake_map").text() if value.strip() else ""

    @model_validator(mode="after")
    def _pedals_have_maps(self) -> "VehicleParams":
        if self.interface == "pedals" and not (self.accel_map and self.brake_map):
            raise ValueError(
                "vehicle.interface is pedals, which needs vehicle.accel_map and vehicle.brake_map; "
                "bipm-mpc identify fits them to a bag"
            )
        return self

    @model_validator(mode="after")
    def _masses_agree(self) -> "VehicleParams":
        # A little under 1, so that a fit to noisy data passes.
        if not 0.9 <= self.equivalent_mass / self.mass <= 3.0:
            raise ValueError(
                f"vehicle.equivalent_mass ({self.equivalent_mass:g}) should be a little above vehicle.mass "
                f"({self.mass:g}): set the two together, or give vehicle.max_deceleration, length and power"
            )
        return self
