"""Parameters that are valid one by one, but together cannot drive. They are warned of, and never refused."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.stages import stage_lengths
from bipm_mpc.macc.power_model import power_model
from bipm_mpc.macc.vehicle import COUNTED_BRAKE
from bipm_mpc.sections.vehicle import GRAVITY

logger = logging.getLogger(__name__)

_ORDINARY_GRADE = 0.04
_MOST_MISFIT = 0.05
_LEAST_COVERAGE = 0.4  # of the top speed and of the largest traction
_silent = ContextVar("silent", default=False)

# What it is about, and the warning.
Caution = tuple[str, str]


def cautions(params: SharedParams) -> dict[str, str]:
    """A warning for each topic on which `params` cannot drive well. Sound parameters have none."""
    # The paper's short horizons and weak brakes are its subject, not a mistake.
    rules = (_paper,) if params.formulation == "paper" else (_gaps, _horizon, _brakes)
    return dict(found for rule in (*rules, _motor, _power_map, _timing) for found in rule(params))


def log_cautions(params: SharedParams, before: SharedParams | None = None) -> None:
    """Log those that did not hold `before`. Each record has its `topic`."""
    found = {} if _silent.get() else cautions(params)
    known = cautions(before) if found and before else {}
    for topic, text in found.items():
        if known.get(topic) != text:
            logger.warning("%s", text, extra={"topic": topic})


@contextmanager
def silenced() -> Iterator[None]:
    """For runs whose parameters the user did not choose: a search's trials, or a manoeuvre's own."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def send_cautions_to(warn: Callable[[str], object]) -> None:
    """For a process with a log of its own, as a ROS node has."""
    logger.handlers, logger.propagate = [_Forwarder(warn)], False


class _Forwarder(logging.Handler):
    def __init__(self, warn: Callable[[str], object]) -> None:
        super().__init__()
        self._warn = warn

    def emit(self, record: logging.LogRecord) -> None:
        self._warn(record.getMessage())


def _gaps(params: SharedParams) -> Iterator[Caution]:
    gap, time_gap = params.gap, params.time_gap
    if time_gap < gap.safe_time:
        text = f"time_gap ({time_gap:g} s) is under gap.safe_time ({gap.safe_time:g} s)"
        yield "time gap", f"{text}, so the car rides on the edge of the safe gap; raise time_gap"
    if gap.standstill < gap.safe:
        text = f"gap.standstill ({gap.standstill:g} m) is under gap.safe ({gap.safe:g} m)"
        yield "standstill", f"{text}, so the car aims to stop inside the safe gap; raise gap.standstill"


def _horizon(params: SharedParams) -> Iterator[Caution]:
    car, speed = params.vehicle, _cruising_speed(params)
    covered = float(stage_lengths(params).sum())
    braking = max(COUNTED_BRAKE * car.max_brake / car.equivalent_mass, params.comfort.deceleration)
    needed = car.braking_time + speed / braking
    if covered < needed:
        short = {
            "horizon": covered < 0.99 * params.road.lookahead,
            "road.lookahead": params.road.lookahead < needed,
        }
        cure = " and ".join(name for name, is_short in short.items() if is_short) or "horizon"
        text = f"the horizon of {params.horizon} stages covers {covered:.3g} s"
        yield "horizon", f"{text}, too short to see a stop from {speed:g} m/s ({needed:.3g} s); raise {cure}"


def _brakes(params: SharedParams) -> Iterator[Caution]:
    car, reserve = params.vehicle, params.safety.descent_reserve
    if car.sure_brake <= car.equivalent_mass * GRAVITY * (reserve + _ORDINARY_GRADE):
        text = (
            f"vehicle.max_brake ({car.sure_brake:g} N) is too weak for the mass ({car.equivalent_mass:g} kg)"
        )
        yield "brakes", f"{text}: it cannot be counted on to stop on a {_ORDINARY_GRADE:.0%} descent"


def _motor(params: SharedParams) -> Iterator[Caution]:
    car = params.vehicle
    most, needed = car.traction_limit(0.0), car.resistance(0.0, _ORDINARY_GRADE)
    if most < needed:
        text = f"vehicle.max_traction and traction_line_offset allow {most:g} N"
        yield (
            "motor",
            f"{text}, too weak to move vehicle.mass ({car.mass:g} kg) up a {_ORDINARY_GRADE:.0%} slope",
        )
    if car.max_speed <= params.hold.speed:
        text = (
            f"vehicle.max_speed ({car.max_speed:g} m/s) is not above hold.speed ({params.hold.speed:g} m/s)"
        )
        yield "hold", f"{text}, so the car always counts as stopping; lower hold.speed"


def _power_map(params: SharedParams) -> Iterator[Caution]:
    model, car = power_model(params), params.vehicle
    if model.table is None:
        return
    if model.misfit > _MOST_MISFIT:
        text = f"the plans' convex model misses powertrain.power_map by {model.misfit:.0%} (RMS)"
        yield "power map", f"{text}, so they may not save its energy; reports still use the map itself"
    force, speed = model.table.forces[-1], model.table.speeds[-1]
    if min(force / car.traction_limit(0.0), speed / car.max_speed) < _LEAST_COVERAGE:
        text = f"powertrain.power_map ends at {force:.4g} N and {speed:.3g} m/s"
        yield "power map's range", f"{text}, far short of the vehicle's limits; check its units and gears"


def _timing(params: SharedParams) -> Iterator[Caution]:
    if params.fallback.timeout < params.tick:
        text = f"fallback.timeout ({params.fallback.timeout:g} s) is under tick ({params.tick:g} s)"
        yield "timeout", f"{text}, so input that comes once a tick can count as stale; raise fallback.timeout"
    if params.node.deadline_fraction == 0.0 and not params.node.lockstep:
        yield "deadline", "node.deadline_fraction is 0, so the node gives up every solve and falls back"


def _paper(params: SharedParams) -> Iterator[Caution]:
    wanted, safe = params.paper.tracking_headway, params.paper.safety_headway
    if wanted < safe:
        text = f"paper.tracking_headway ({wanted:g} s) is under paper.safety_headway ({safe:g} s)"
        yield "time gap", f"{text}, so the car rides on the edge of the safe gap"


def _cruising_speed(params: SharedParams) -> float:
    return min(params.set_speed, params.speed_limit, params.vehicle.max_speed)
