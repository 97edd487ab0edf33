"""The simulated car, as its differences from the `vehicle` that the controller knows."""

from bipm_mpc.params.section import Section, parameter


class PlantParams(Section):
    """The simulated car: how it differs from `vehicle`, what it reports, and how a run starts."""

    payload: float = parameter(0.0, "Mass that the controller does not know of.", "kg", 0.0, 1e5)
    rolling_factor: float = parameter(1.1, "True rolling resistance over the model's.", "", 0.0, 10.0)
    drag_factor: float = parameter(1.0, "True air drag over the model's.", "", 0.0, 10.0)
    extra_delay: float = parameter(0.0, "Actuator delay beyond the model's.", "s", -2.0, 2.0)
    extra_lag: float = parameter(0.0, "Actuator lag beyond the model's.", "s", -2.0, 2.0)
    rolls_back: bool = parameter(True, "Whether the car can move backwards; if not, its speed stops at 0.")
    reports_grade: bool = parameter(False, "Whether the controller is told the grade; if not, it gets 0.")
    reports_forces: bool = parameter(False, "Whether the controller is told the applied forces.")
    start_gap: float = parameter(6.0, "Gap at the start of a run that begins at rest.", "m", 0.0, 1000.0)
    start_time_gap: float = parameter(1.25, "Further gap at the start, per unit of speed.", "s", 0.0, 10.0)
    start_brake: float = parameter(
        3000.0, "Brake force at the start of a run that begins at rest.", "N", 0.0, 1e6
    )
