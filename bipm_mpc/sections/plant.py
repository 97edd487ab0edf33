"""The simulated car and its sensors, as their differences from the `vehicle` that the controller knows."""

from typing import Literal

from bipm_mpc.params.section import Section, parameter


class PlantParams(Section):
    """The simulated car: how it differs from `vehicle`, what its sensors report, and how a run starts."""

    payload: float = parameter(0.0, "Mass that the controller does not know of.", "kg", 0.0, 1e5)
    mass_factor: float = parameter(1.0, "True mass over the model's, before the payload.", "", 0.5, 10.0)
    rolling_factor: float = parameter(1.1, "True rolling resistance over the model's.", "", 0.0, 10.0)
    drag_factor: float = parameter(1.0, "True air drag over the model's.", "", 0.0, 10.0)
    traction_gain: float = parameter(1.0, "Traction given over that asked for.", "", 0.0, 3.0)
    brake_gain: float = parameter(1.0, "Brake force given over that asked for.", "", 0.0, 3.0)
    friction: float = parameter(0.0, "Most that the tyres pass on, over weight. 0: no limit.", "", 0.0, 3.0)
    dead_band: float = parameter(0.0, "A smaller command, over mass, gives no force.", "m/s²", 0.0, 5.0)
    creep: float = parameter(0.0, "Push at rest, over mass; it is gone by 2 m/s.", "m/s²", 0.0, 5.0)
    engine_braking: float = parameter(0.0, "Drag, over mass, with no traction above 3 m/s.", "m/s²", 0.0, 5.0)
    shift_every: float = parameter(
        0.0,
        "At each multiple of this speed a gear change cuts traction for 0.5 s. 0: none.",
        "m/s",
        0.0,
        100.0,
    )
    own_hold: float = parameter(
        0.0, "At rest, the car's own brake hold lasts this long after we let go.", "s", 0.0, 60.0
    )
    extra_delay: float = parameter(0.0, "Actuator delay beyond the model's.", "s", -2.0, 2.0)
    extra_lag: float = parameter(0.0, "Actuator lag beyond the model's.", "s", -2.0, 2.0)
    extra_brake_lag: float = parameter(0.0, "Further lag of the brakes alone.", "s", -2.0, 2.0)
    obeys: Literal["interface", "force", "acceleration", "speed", "pedals"] = parameter(
        "interface", "The command that the car takes; `interface` is that of `vehicle.interface`."
    )
    own_loop: bool = parameter(
        True, "Whether a car that takes an acceleration or a speed makes up for slope and load by itself."
    )
    rolls_back: bool = parameter(True, "Whether the car can move backwards; if not, its speed stops at 0.")

    reports_grade: bool = parameter(False, "Whether the controller is told the grade; if not, it gets 0.")
    reports_forces: bool = parameter(False, "Whether the controller is told the applied forces.")
    ego_rate: float = parameter(0.0, "Messages of our speed. 0: one each tick.", "Hz", 0.0, 1000.0)
    lead_rate: float = parameter(0.0, "Messages of the lead. 0: one each tick.", "Hz", 0.0, 1000.0)
    ego_latency: float = parameter(0.0, "Age of our speed when it arrives.", "s", 0.0, 5.0)
    lead_latency: float = parameter(0.0, "Age of the lead's state when it arrives.", "s", 0.0, 5.0)
    stamps_on_arrival: bool = parameter(False, "Whether stamps hide that latency.")
    wheel_step: float = parameter(0.0, "Our speed is rounded to multiples of this.", "m/s", 0.0, 5.0)
    wheel_floor: float = parameter(0.0, "Below this our speed reads 0.", "m/s", 0.0, 5.0)
    wheel_unsigned: bool = parameter(False, "Whether rolling back reads as driving forward.")
    lead_speed_from_wheels: bool = parameter(
        False, "Whether the lead's speed is the range rate plus our measured speed, as on `lead/odometry`."
    )
    blind_range: float = parameter(0.0, "A nearer lead reads as a clear road.", "m", 0.0, 100.0)
    reports_too_near: bool = parameter(False, "Whether such a lead reads as a gap of -inf instead.")

    sensor: Literal["lead", "objects"] = parameter(
        "lead", "What the controller is shown. A manoeuvre with several objects or a bend sets `objects`."
    )
    missed_share: float = parameter(0.0, "Share of the detections that are missing.", "", 0.0, 1.0)
    reports_speeds: bool = parameter(True, "Whether the sensor measures speeds; if not, places alone.")
    reports_lateral_speeds: bool = parameter(True, "Whether objects have lateral speeds.")
    reports_widths: bool = parameter(True, "Whether objects have widths.")
    reports_ids: bool = parameter(True, "Whether the ids that a manoeuvre gives its tracks are passed on.")
    reports_route: bool = parameter(False, "Whether the controller is told of the road ahead, as a route.")
    reports_yaw_rate: bool = parameter(True, "Whether the controller is told the yaw rate, with objects.")

    link: bool = parameter(False, "Whether a car in a platoon hears the plan of the car ahead.")
    link_loss: float = parameter(0.0, "Share of the time for which that link is down.", "", 0.0, 1.0)
    link_outage: float = parameter(0.0, "Least length of an outage. 0: single messages.", "s", 0.0, 1e4)

    start_gap: float = parameter(6.0, "Gap at the start of a run that begins at rest.", "m", 0.0, 1000.0)
    start_time_gap: float = parameter(1.25, "Further gap at the start, per unit of speed.", "s", 0.0, 10.0)
    start_brake: float = parameter(
        3000.0, "Brake force at the start of a run that begins at rest.", "N", 0.0, 1e6
    )

    def extra_mass(self, mass: float) -> float:
        """All that a car of this modelled mass weighs more, in kg."""
        return self.payload + (self.mass_factor - 1.0) * mass
