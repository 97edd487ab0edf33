"""Every threshold and tuning value of `estimation/` and `tracking/`, with its unit and its reason.

The values are a car's. Those made by `_length` and `_speed` shrink with a small vehicle.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from bipm_mpc.macc.parameters import SharedParams

# A vehicle is small by its length, or by the gap that it stops at, as shares of these. Its speeds
# count as small under this top speed.
_CAR_LENGTH, _CLOSEST_CAR_GAP, _SLOWEST_CAR = 4.0, 3.0, 10.0
_CAR_WIDTH = 1.8


def _length(metres: float) -> Any:
    return field(default=metres, metadata={"scale": "length"})


def _speed(metres_a_second: float) -> Any:
    return field(default=metres_a_second, metadata={"scale": "speed"})


@dataclass(frozen=True, slots=True)
class Thresholds:
    size: float = _length(1.0)  # the scale of lengths itself

    # What can be.
    top_speed: float = 120.0  # m/s; more is a wrong unit or a damaged number
    top_yaw_rate: float = 20.0  # rad/s; likewise
    widest: float = 100.0  # m; likewise
    farthest: float = 1e7  # m; likewise
    behind_bumper: float = _length(1.0)  # noise can put a touching lead this far behind it
    hardest: float = 10.0  # m/s² that tyres give
    crawl: float = _speed(3.0)  # above it nothing rolls back, and every wheel sensor counts
    gate: float = 3.5  # standard deviations; an innovation beyond it is not noise
    noise_band: float = 3.0  # standard deviations within which a speed may be 0

    # The clock.
    clock_jump: float = 1.0  # s between ticks; more is a pause or a jump
    longest_pause: float = 20.0  # s; by then a watchdog has stopped the vehicle

    # A signal that repeats.
    jitter_share: float = 0.15  # of the changes reverse the one before, if the signal is noisy
    signal_memory: float = 40.0  # samples over which noise and jitter are measured
    leak_time: float = 10.0  # s in which an unexplained change is forgiven, since models drift
    unseen_speed: float = _speed(1.5)  # that the forces may add before a repeated speed is stuck
    unseen_start: float = _speed(7.5)  # the same from rest, where a car's own hold may keep it for seconds
    unseen_gap: float = _length(0.3)  # that may close before a repeated gap is frozen
    unseen_acceleration: float = 0.5  # m/s² that may change before reported forces are stuck
    least_closing: float = _speed(0.3)  # slower is a speed's rounding or bias
    highest_floor: float = _speed(1.0)  # an undeclared wheel sensor may be blind under it
    coarsest_speed_step: float = _speed(0.5)  # of an undeclared wheel sensor: 1 mph
    coarsest_gap_step: float = _length(1.0)  # of an undeclared radar

    # Our motion.
    speed_deviation: float = 0.05  # m/s; the least that a speed reading is taken to be off
    least_surge: float = _speed(0.05)  # beyond the noise, that shows a climb to have ended
    speed_noise: float = 0.005  # m²/s³ that the speed's variance grows by
    first_slope: float = 0.25  # m/s², standard deviation: a run may begin on a hill
    unknown_slope: float = 1.0  # m/s², standard deviation, once a car that was held moves
    gain_deviation: float = 0.12  # of the brakes' gain: a load, or a wet road
    gain_noise: float = 0.01  # 1/s that the gain's variance grows by
    least_gain: float = 0.15  # ice under a trailer
    gain_memory: float = 600.0  # s, since ice melts and brakes cool
    firm_braking: float = 1.5  # m/s²; lighter braking says more of the slope than of the brakes
    steady_braking: float = 1.1  # m/s² by which it may have risen in half the time below, as weak brakes need
    release_time: float = 0.6  # s in which a brake that lets go late would pass for a climb
    hill_length: float = 200.0  # m over which a slope fades while a driver's forces hide it
    hidden_climb: float = 0.6  # m/s² that is believed of a hill that nothing confirms
    climb_share: float = 0.9  # of the motor's force, that a hill may take for us to try it
    speed_jump: float = _speed(0.4)  # at once, besides what tyres give
    tyre_slip: float = _speed(10.0)  # a second: `hardest`, less for a small vehicle whose jumps are small
    watchdog_braking: float = 3.2  # m/s² at which a vehicle without commands may have stopped itself
    surely_negative: float = _speed(0.2)  # noise takes even an unsigned speed a little under 0
    convincing: float = 6.0  # twice the logarithm of the odds at which we roll back, not forward

    # Whether commands are obeyed.
    hill_rate: float = 0.5  # m/s³; no road steepens faster
    sag: float = 5.0  # m²/s⁴; nor faster than this over our speed, by a dip that presses with 0.5 m/s²
    overruled: float = 0.9  # m/s² beyond what a road can do
    answer: float = 0.4  # m/s² that the car must change by with our command, to show that it obeys

    # Our path.
    yaw_rate_deviation: float = 0.003  # rad/s; the least that a yaw rate is taken to be off
    least_curvature_deviation: float = 4e-5  # 1/m; of a map, or of a steady yaw rate
    curvature_noise: float = 4e-11  # 1/m³ that the curvature's variance grows by
    steady_time: float = 2.0  # s for which a curvature or a slope must hold to count as the road's
    wrong_bend: float = 2e-4  # 1/m between the route and the yaw rate, at which both are heeded
    wrong_bend_share: float = 0.25  # of the route's curvature, besides that: we do not keep to its middle
    sliding: float = _length(
        7.0
    )  # that we drive before two routes' bends are compared; far more than they jitter
    same_line: float = _length(3.0)  # two routes' stops this near are one

    # A track's filter.
    least_deviation: float = 0.02  # m and m/s; even a clean signal is off by its timing
    first_speed_deviation: float = _speed(0.15)  # until the noise is measured
    first_gap_deviation: float = 0.01  # of the gap, until the noise is measured
    first_acceleration: float = 0.4  # m/s², standard deviation of a new track's
    first_bias: float = 0.3  # m/s, standard deviation of a new track's
    bias_noise: float = 0.006  # m²/s³ that a bias's variance grows by
    bias_rate: float = 5.0  # m/s²; slow enough that an echo which slides to another car does little
    poor_sensor: float = 0.12  # m or m/s of noise, from which calm counts for more than quickness
    range_calm: float = 4.0  # times less jerk is allowed for where ranges alone must show it
    speed_caution: float = 2.0  # standard deviations that are taken off a speed for its stop limit
    side_deviation: float = _length(0.1)  # of an offset
    side_deviation_share: float = 0.002  # of the gap, besides that
    side_speed_deviation: float = _speed(0.25)
    crossing: float = 3.0  # m/s across that a new track may have; people are no slower near a small vehicle
    swerving: float = _speed(0.32)  # standard deviation that a speed across gains in a second

    # A track's life.
    search_time: float = 0.8  # s after which an unseen track's gate stops growing, lest it take another car
    remembered: float = 0.55  # s for which a track that is no obstacle waits to be seen again
    confirming_frames: float = 3.0  # since ghosts seldom last so long
    confirming_step: float = 0.075  # s; a faster sensor needs more frames, since its ghosts are no shorter
    jump_evidence: float = 0.25  # what a frame counts for whose range has jumped
    urgent: float = 1.5  # m/s² needed for it, from which one frame fewer confirms a track
    near: float = _length(12.0)  # a sensor's blind range may reach this far
    slow: float = _speed(2.0)  # slower things neither leave in a moment nor keep to a lane
    corner: float = _length(1.3)  # from the middle of the widest rear; what is wider is seen from its side
    miss_memory: float = 30.0  # s over which the sensor's longest miss fades
    contradiction: float = _speed(1.5)  # of the gap's change and the speeds, besides the share below
    contradiction_share: float = 0.1  # of our speed: a tyre's radius, and latency that no stamp admits
    contradiction_time: float = 2.0  # s; longer than an echo slides

    # In our way.
    sure: float = 1.5  # standard deviations by which a thing must be inside our path
    hysteresis: float = _length(0.3)
    lane_deviation: float = _length(0.7)  # at most, for traffic, which follows the road as we do
    sweeping: float = _length(0.55)  # our path's deviation from which it sweeps over the roadside
    committed_time: float = 1.0  # s for which we keep to our arc, however the road bends
    post_width: float = _length(0.35)  # nobody is so narrow, and our arc often sweeps over a post
    side_gap: float = _length(1.25)  # traffic further from our side is heading for the next lane
    lane_change_angle: float = 0.35  # rad; at a steeper one, a thing crosses
    forecast_time: float = 5.0  # s, or as long as we take to stop; enough for comfort at a town's speeds
    time_reserve: float = 0.5  # s between us and what we pass
    oncoming: float = _speed(6.0)  # what comes faster keeps to its own side
    oncoming_time: float = 3.0  # s from which it is heeded all the same


def thresholds_for(params: SharedParams) -> Thresholds:
    car, usual = params.vehicle, Thresholds()
    size = min(car.length / _CAR_LENGTH, params.gap.standstill / _CLOSEST_CAR_GAP, 1.0)
    scales = {"length": size, "speed": max(size, min(car.max_speed / _SLOWEST_CAR, size**0.5))}
    scaled = {
        each.name: scales[each.metadata["scale"]] * getattr(usual, each.name)
        for each in fields(usual)
        if each.metadata
    }
    # The next lane is no further off for a wide vehicle.
    scaled["side_gap"] -= (
        min(max(params.objects.own_width - _CAR_WIDTH, 0.0) / 2.0, scaled["side_gap"] / 2.0) * size
    )
    return replace(usual, **scaled)
