"""What surrounds the optimiser: estimation, the standstill hold and the fallback."""

from bipm_mpc.params.section import Section, parameter


def _of_a_sensor(description: str, unit: str) -> float:
    declared: float = parameter(
        -1.0, f"{description} Negative: measure it from the readings.", unit, -1.0, 10.0
    )
    return declared


class EstimatorParams(Section):
    """The estimates of the unknown force and of the lead's motion."""

    force_time: float = parameter(
        1.0, "Time in which the estimate of the unknown force follows a change.", "s", 0.2, 60.0
    )
    force_limit: float = parameter(
        2.0,
        "Unknown force, over mass, of a steep hill. One that grows far beyond it is taken to mean that "
        "commands are not obeyed. 0: no estimate.",
        "m/s²",
        0.0,
        10.0,
    )
    signed_speed: bool = parameter(
        False, "Our speed is known to read negative in a rollback, so its direction need not be guessed."
    )
    speed_floor: float = _of_a_sensor("Under this, our speed reads 0.", "m/s")
    speed_step: float = _of_a_sensor("Our speed reads in steps of this.", "m/s")
    speed_noise: float = _of_a_sensor("Standard deviation of our speed.", "m/s")
    gap_step: float = _of_a_sensor("The gap reads in steps of this.", "m")
    gap_noise: float = _of_a_sensor("Standard deviation of the gap.", "m")
    lead_speed_noise: float = _of_a_sensor("Standard deviation of the speeds of what is ahead.", "m/s")
    lead_jerk: float = parameter(
        2.4,
        "Typical change of the lead's acceleration in a second; more is quicker but noisier.",
        "m/s²",
        0.05,
        20.0,
    )
    target_jump: float = parameter(2.5, "A jump in the gap that means another lead.", "m", 0.05, 50.0)
    coast_time: float = parameter(
        1.5, "How long a track that is no longer seen stays an obstacle.", "s", 0.0, 10.0
    )


class HoldParams(Section):
    """Holding the car at rest."""

    speed: float = parameter(0.25, "Speed below which the hold may begin.", "m/s", 0.01, 2.0)
    brake: float = parameter(
        1.8, "Brake force over mass, besides what a known slope needs.", "m/s²", 0.1, 10.0
    )
    resume_gap: float = parameter(
        2.5, "Close up on a standing lead once it is this far beyond `gap.standstill`.", "m", 0.02, 50.0
    )


class FallbackParams(Section):
    """The slow-down when input is bad or a solve fails."""

    timeout: float = parameter(
        0.45, "Silence after which an input is stale; also its greatest age at the start.", "s", 0.01, 10.0
    )
    deceleration: float = parameter(
        1.5, "Rate of the slow-down, unless the stop limit calls for more.", "m/s²", 0.1, 10.0
    )
