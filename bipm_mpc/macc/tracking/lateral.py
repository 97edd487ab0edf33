"""A track's motion across our path, and whether and when it is in our way."""

import math

from bipm_mpc.macc.tracking.kalman import correct_position, correct_speed, predict, start
from bipm_mpc.macc.tracking.records import Detection, Frame, Track
from bipm_mpc.macc.tracking.track import speed_of
from bipm_mpc.solvers.jit.compiler import kernel

# What a sensor is taken to give: the offset to within this, and this share of the distance; the speed across.
_OFFSET_NOISE, _OFFSET_NOISE_SHARE, _SPEED_NOISE = 0.1, 0.002, 0.25
_FIRST_SPEED = 0.5
_SWERVING = 0.1  # variance that the speed across gains in a second
_USUAL_OFFSET_TIME = 4.0
# Slower than the first is standing, and toward us faster than the second is oncoming traffic.
_MOVING, _ONCOMING, _ONCOMING_TIME = 1.0, -6.0, 3.0
# How many deviations inside our path a thing must be. Traffic follows the road, so its doubt is bounded.
_SURE, _MOST_DOUBT_OF_TRAFFIC = 1.5, 0.7
_DRIVING = 2.0
# However the road bends, we are committed to our present arc for this far, and this long.
_COMMITTED_GAP, _COMMITTED_TIME = 2.0, 1.0
_HYSTERESIS, _SWEEPING = 0.3, 0.55
# A change of lane shows as this speed across and this shift, besides the noise. What stands must move faster.
_DRIFT_SPEED, _CROSSING_SPEED, _SHIFT = 0.15, 0.6, 0.25
_LANE_WIDTHS = 2.0  # a lane is about this many of our own widths
_LONGEST_FORECAST, _LEAVING_RESERVE = 4.0, 1.0
# We have passed a car once we are this far beyond its rear, or could stay behind it only by this braking.
_PASSED, _HOPELESS = 4.5, 6.0


@kernel
def begin_across(track: Track, seen: Detection, frame: Frame) -> None:
    track.width, track.in_way_for, track.overlaps, track.has_moved = frame.object_width, 0.0, False, False
    start(track.across, seen.offset, 0.0, _offset_variance(seen.gap), _FIRST_SPEED**2, 0.0)
    track.usual_offset = seen.offset
    _take_extras(track, seen)


@kernel
def follow_across(track: Track, seen: Detection, frame: Frame) -> None:
    if math.isnan(track.across.x) or math.isnan(seen.offset):
        start(track.across, seen.offset, 0.0, _offset_variance(seen.gap), _FIRST_SPEED**2, 0.0)
        track.usual_offset = seen.offset
        return
    step = frame.stamp - track.seen
    predict(track.across, step, _SWERVING, 0.0)
    correct_position(track.across, seen.offset, _offset_variance(seen.gap))
    track.usual_offset += (track.across.x - track.usual_offset) * min(step / _USUAL_OFFSET_TIME, 1.0)
    _take_extras(track, seen)


@kernel
def _take_extras(track: Track, seen: Detection) -> None:
    track.knows_lateral_speed = not math.isnan(seen.lateral_speed)
    if track.knows_lateral_speed:
        correct_speed(track.across, seen.lateral_speed, _SPEED_NOISE**2)
    if not math.isnan(seen.width):
        track.width = seen.width


@kernel
def _offset_variance(gap: float) -> float:
    return (_OFFSET_NOISE + _OFFSET_NOISE_SHARE * gap) ** 2


@kernel
def offset_error(track: Track, seen: Detection, age: float) -> float:
    """How far a detection is from the track's side, as a share of what is possible. 0 for a lead."""
    error = abs(seen.offset - track.across.x - age * track.across.v)
    return 0.0 if math.isnan(error) else error / (1.0 + 0.015 * seen.gap + 2.0 * age)


@kernel
def judge_way(track: Track, frame: Frame) -> None:
    """Set `start` and `end`, the times between which a track that has just been seen is in our way."""
    track.start, track.end = 0.0, math.inf
    if not math.isnan(track.across.x):  # or else the sensor has chosen it as the lead
        _judge_object(track, frame)
    track.in_way_for = track.in_way_for + 1.0 if track.start < math.inf else 0.0


@kernel
def _judge_object(track: Track, frame: Frame) -> None:
    across, speed = track.across, speed_of(track)
    # In a turn, a sensor's speeds are off by our rotation.
    drives = (
        speed > _DRIVING + 2.0 * math.sqrt(track.motion.vv) + frame.curvature_doubt * frame.speed * track.gap
    )
    track.has_moved = track.has_moved or drives
    touch = (frame.width + track.width) / 2.0
    reach = touch + (frame.margin if track.has_moved else frame.margin / 2.0)
    open_ended = max(track.gap - _COMMITTED_GAP - _COMMITTED_TIME * frame.speed, 0.0)
    path_doubt = frame.curvature_doubt * track.gap * open_ended / 2.0
    doubt = math.sqrt(across.xx + path_doubt**2)
    # The doubt is in metres of a road, which a small vehicle's world is not.
    doubt *= min(touch / 1.8, 1.0)
    if drives or (track.has_moved and track.overlaps):
        doubt = min(doubt, _MOST_DOUBT_OF_TRAFFIC)
    distance, inward = abs(across.x), -math.copysign(1.0, across.x) * across.v
    if track.overlaps:
        track.overlaps = distance < reach + _HYSTERESIS * touch / 1.8 + (
            doubt if track.has_moved else -doubt / 2.0
        )
    else:
        # While we steer, our arc sweeps over whatever stands beside the road.
        track.overlaps = distance < reach - _SURE * doubt and (drives or path_doubt < _SWEEPING)

    least = (_DRIFT_SPEED if speed > _MOVING else _CROSSING_SPEED) + 1.5 * math.sqrt(across.vv)
    shift = abs(across.x - track.usual_offset)
    # A standing thing that seems to move across is our own turning, unless the sensor has measured it.
    drifts = abs(inward) > least and shift > _SHIFT + doubt and (speed > _MOVING or track.knows_lateral_speed)
    if speed < _ONCOMING:
        if not track.overlaps or track.gap > _ONCOMING_TIME * (frame.speed - speed):
            track.start = math.inf
    elif track.overlaps:
        if drifts and inward < 0.0 and distance > reach / 2.0:
            track.end = max(reach - distance, 0.0) / -inward + _LEAVING_RESERVE
    elif (
        drifts
        and inward > 0.0
        and distance < 3.0 * touch
        and _cuts_in(track, frame, max(distance - touch, 0.0) / inward)
    ):
        track.start = max(distance - reach, 0.0) / inward
        if speed < _MOVING:
            track.end = (distance + reach) / inward + _LEAVING_RESERVE
    else:
        track.start = math.inf


@kernel
def is_leaving(track: Track) -> bool:
    """Whether it was on its way out of our path when last seen."""
    across = track.across
    outward = math.copysign(1.0, across.x) * across.v
    moved_out = abs(across.x) - abs(track.usual_offset) > 2.0 * _SHIFT and outward > _DRIFT_SPEED
    return track.end < math.inf or moved_out


@kernel
def _cuts_in(track: Track, frame: Frame, after: float) -> bool:
    """Whether it reaches our side soon, and before we have passed it."""
    # A car from two lanes away is taken to end its change in the next one, until it has crossed that.
    lane = _LANE_WIDTHS * frame.width
    if (
        speed_of(track) > _MOVING
        and abs(track.usual_offset) > 1.3 * lane
        and abs(track.across.x) > 0.8 * lane
    ):
        return False
    closing = max(frame.speed - speed_of(track), 0.0)
    gap_then = track.gap - closing * after
    hopeless = gap_then < 0.0 and closing**2 > 2.0 * _HOPELESS * track.gap
    return after < _LONGEST_FORECAST and gap_then > -_PASSED and not hopeless
