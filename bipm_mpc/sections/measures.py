"""The yardstick for runs. It is apart from the controller's settings, so that retuning cannot move it."""

from bipm_mpc.params.section import Section, parameter


class MeasureParams(Section):
    """How runs are judged. None of these changes a command."""

    safe_gap: float = parameter(4.5, "The safety line at rest.", "m", 0.0, 100.0)
    safe_time_gap: float = parameter(0.75, "Growth of the safety line with speed.", "s", 0.0, 10.0)
    safe_gap_tolerance: float = parameter(0.1, "How far under the safety line still passes.", "m", 0.0, 10.0)
    contact_gap: float = parameter(2.0, "A gap under this counts as contact.", "m", 0.0, 100.0)
    keep_up_gap: float = parameter(7.0, "Largest mean gap that keeps up, at rest.", "m", 0.0, 1000.0)
    keep_up_time_gap: float = parameter(1.6, "Growth of that gap with mean speed.", "s", 0.0, 10.0)
    drive_efficiency: float = parameter(
        0.85, "Without a power map: the share of the battery's energy that reaches the wheels.", "", 0.05, 1.0
    )
    regeneration: float = parameter(
        0.6, "Without one: the share of the motor's braking work that returns to the battery.", "", 0.0, 1.0
    )
    regeneration_limit: float = parameter(
        1.5, "Without one: the motor's most braking, per mass. Friction does the rest.", "m/s²", 0.01, 20.0
    )
