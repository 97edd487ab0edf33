"""How hard we must brake to stay behind something."""

import math

from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.limits import least_gap
from bipm_mpc.macc.scene import Scene

_LEAST_ROOM = 0.1
_SOON, _CRAWL = 1.0, 0.5  # s and m/s
# Braking is urgent from this share of the comfortable on. A lead's braking, which may end, needs more.
_URGENT_SHARE, _FEARED_SHARE = 0.87, 1.15
# Beyond that, a reserve grows by this much for each m/s².
_RESERVE_GROWTH, _MOST_RESERVE = 0.2, 1.35


def urgent_brake(params: SharedParams, scene: Scene) -> float:
    """The brake that is needed at once. A plan would ease into it, trusting the brakes and the road."""
    speed, car, needed = scene.speed, params.vehicle, 0.0
    comfortable = params.comfort.deceleration * comfort_factor(params, speed)
    for obstacle in scene.obstacles:
        lead_speed, room = obstacle.speeds.item(0), obstacle.gap - least_gap(params)
        gone_in_time = obstacle.end < math.inf and room > (speed - lead_speed) * obstacle.end
        if obstacle.start > _SOON or gone_in_time:
            continue
        if room > 0.0:
            feared = needed_deceleration(room, speed, lead_speed, -obstacle.acceleration)
            if feared > _URGENT_SHARE * comfortable:
                sure = feared > _FEARED_SHARE * comfortable
                needed = max(needed, feared if sure else needed_deceleration(room, speed, lead_speed, 0.0))
        elif speed > lead_speed and not obstacle.start:
            # Just before rest a plan eases off, lest its model reverse. Here the centimetres count.
            return car.max_brake
    needed = max(needed, deceleration_for_line(scene))
    excess = needed - _URGENT_SHARE * comfortable
    if excess < 0.0:
        return 0.0
    reserve = min(1.0 + _RESERVE_GROWTH * excess, _MOST_RESERVE)
    grade = scene.grade if isinstance(scene.grade, float | int) else scene.grade.item(0)
    return -(car.force_for(-reserve * needed, speed, grade) + scene.disturbance) / scene.brake_gain


def deceleration_for_line(scene: Scene) -> float:
    """To stop at the line where the route has us stop."""
    if scene.preview is None or scene.speed < _CRAWL:
        return 0.0
    return needed_deceleration(scene.preview.stop_line, scene.speed, 0.0, 0.0)


def needed_deceleration(room: float, speed: float, lead_speed: float, lead_deceleration: float) -> float:
    """To use no more than `room`, behind a lead that keeps its deceleration until it stops."""
    lead_speed = max(lead_speed, 0.0)
    closing = max(speed - lead_speed, 0.0)
    to_match_speed = closing**2 / (2.0 * max(room, _LEAST_ROOM))
    if lead_deceleration <= 0.0:
        return to_match_speed
    meets_after = 2.0 * room / closing if closing else math.inf
    if meets_after < lead_speed / lead_deceleration:
        return lead_deceleration + to_match_speed
    return speed**2 / (2.0 * max(room + lead_speed**2 / (2.0 * lead_deceleration), _LEAST_ROOM))
