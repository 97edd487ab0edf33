"""The assumptions of the stopping guarantee."""

from bipm_mpc.params.section import Section, parameter


class SafetyParams(Section):
    """What the [guarantee](safety.md) assumes, besides the brakes, delay and lag in `vehicle`."""

    lead_braking: float = parameter(8.0, "The hardest that anything ahead brakes.", "m/s²", 0.5, 20.0)
    sight: float = parameter(
        200.0, "A clear road is clear only this far, or as far as a scan reaches.", "m", 0.1, 3000.0
    )
    clearance: float = parameter(
        2.0, "Gap left after the worst stop; at most half of `gap.standstill` counts.", "m", 0.0, 20.0
    )
    descent_reserve: float = parameter(
        0.05, "By how much the road may fall more steeply than estimated, as rise over run.", "", 0.0, 0.5
    )
    speed_tolerance: float = parameter(0.02, "Share by which our speed may read too low.", "", 0.0, 0.5)
    clear_time: float = parameter(
        0.5,
        "How long what was in our way must stay away, or a line open, before its limit is given up.",
        "s",
        0.0,
        10.0,
    )
