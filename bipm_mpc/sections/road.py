"""The road formulation. Costs are in accelerations, so that they carry over to other vehicles."""

from bipm_mpc.params.section import Section, parameter


class GapParams(Section):
    """Distances to the lead. The time gap that the driver selects is `time_gap`."""

    standstill: float = parameter(5.6, "Gap to stop at.", "m", 0.01, 100.0)
    safe: float = parameter(4.5, "Safe gap at rest.", "m", 0.0, 100.0)
    safe_time: float = parameter(0.75, "Growth of the safe gap with speed.", "s", 0.0, 5.0)
    margin: float = parameter(0.65, "Added to the safe gap, for what the model misses.", "m", 0.0, 20.0)
    spare_time: float = parameter(
        0.055, "Time gap beyond `time_gap` that costs nothing extra.", "s", 0.0, 5.0
    )


class ComfortParams(Section):
    """Limits at 20 m/s and above. Those on braking yield to the safe gap."""

    acceleration: float = parameter(1.7, "Largest acceleration.", "m/s²", 0.1, 10.0)
    deceleration: float = parameter(3.0, "Largest deceleration.", "m/s²", 0.1, 10.0)
    jerk: float = parameter(2.0, "Fastest change of acceleration.", "m/s³", 0.1, 50.0)
    lateral_acceleration: float = parameter(
        2.0, "Largest in a route's bends, at any speed.", "m/s²", 0.1, 10.0
    )
    low_speed_factor: float = parameter(1.35, "Multiplies the first three at 5 m/s and below.", "", 1.0, 3.0)


class RoadParams(Section):
    """The road problem's stages and references. Its terms add their weights to this section."""

    first_step: float = parameter(0.2, "Length of the first stage, if longer than a tick.", "s", 0.01, 2.0)
    lookahead: float = parameter(15.0, "Time that the growing stages cover.", "s", 1.0, 60.0)
    gentle_acceleration: float = parameter(
        1.0, "Rate at which a new set speed is approached.", "m/s²", 0.1, 10.0
    )
    closing_deceleration: float = parameter(
        0.5, "A distant lead is closed on no faster than this braking can end.", "m/s²", 0.05, 10.0
    )


class PredictionParams(Section):
    """What the road formulation expects of the lead."""

    speed_up_time: float = parameter(3.2, "Time over which its speeding up fades.", "s", 0.1, 60.0)
    slow_down_time: float = parameter(20.0, "Time over which its slowing fades.", "s", 0.1, 60.0)
    cautious_time: float = parameter(
        2.0,
        "Both of these, in the forecast that guards the safe gap; longer for hard braking.",
        "s",
        0.1,
        60.0,
    )
    memory: float = parameter(20.0, "Time over which its recent speed is averaged.", "s", 1.0, 300.0)
    return_time: float = parameter(14.0, "Time in which it returns to that average.", "s", 1.0, 1000.0)
    regained_share: float = parameter(0.42, "Share of a loss of speed that it makes good.", "", 0.0, 1.0)
    second_car_weight: float = parameter(1.0, "Heed paid to the car ahead of it. 0: none.", "", 0.0, 1.0)
    told_weight: float = parameter(
        1.0, "Heed paid to an acceleration or a plan that we are told. 0: none.", "", 0.0, 1.0
    )
    hard_braking: float = parameter(6.0, "The hardest that it brakes.", "m/s²", 0.5, 15.0)
