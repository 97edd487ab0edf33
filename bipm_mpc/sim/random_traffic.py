"""Seeded random traffic, in two families. In both a lead brakes hard."""

from random import Random

from bipm_mpc.sim.faults import LeadFault
from bipm_mpc.sim.manoeuvre import LeadCar, Manoeuvre
from bipm_mpc.sim.sensing import Sensing

TOP_SPEED = 36.0
MAX_BRAKING = 6.0
MAX_NOISE = 0.2
LONGEST_DROPOUT = 1.5
_STANDSTILL_GAP = 5.5
_SETTLING_TIME = 5.0
# 500 kg on the default car, and the same share of any other.
_MOST_LOAD = 500.0 / 1537.0


def random_manoeuvre(seed: int) -> tuple[Manoeuvre, float]:
    """A lead that wanders or cuts in, seen with noise and dropouts; and when it starts to brake hard."""
    draw = Random(seed)
    speed = draw.uniform(0.15, 1.0) * TOP_SPEED
    brakes_at = draw.uniform(3.0, 12.0)
    leads = [LeadCar(speed=_wander(draw, speed, 0.0, brakes_at), gap=_gap(draw, speed, 2.5))]
    if draw.random() < 0.3:
        appears = brakes_at - draw.uniform(0.5, 2.9)
        other_speed = max(leads[0].speed[-1][1] + draw.uniform(-4.0, 3.0), 1.0)
        profile = _wander(draw, other_speed, appears, brakes_at)
        leads.append(LeadCar(speed=profile, gap=_gap(draw, speed, 1.0) * 0.8, appears=appears))

    profile = leads[-1].speed
    from_speed = profile[-1][1]
    to_speed = 0.0 if draw.random() < 0.7 else draw.uniform(0.0, 0.7) * from_speed
    braking = MAX_BRAKING if draw.random() < 0.3 else draw.uniform(2.0, MAX_BRAKING)
    ends_at = brakes_at + (from_speed - to_speed) / braking
    leads[-1] = leads[-1].model_copy(update={"speed": (*profile, (ends_at, to_speed))})
    duration = round(ends_at + _SETTLING_TIME)
    manoeuvre = Manoeuvre(
        description=f"Seed {seed}: the lead brakes at {braking:.1f} m/s² at {brakes_at:.1f} s.",
        duration=duration,
        speed=max(speed + draw.uniform(-2.0, 2.0), 0.0),
        leads=tuple(leads),
        sensing=_sensing(draw, brakes_at, duration),
    )
    return manoeuvre, brakes_at


def faulty_manoeuvre(seed: int) -> tuple[Manoeuvre, float]:
    """A steady lead, with the mild faults of a real tracker, car and road; and when it starts to brake."""
    draw = Random(f"faulty {seed}")
    speed, brakes_at, braking = draw.uniform(8.0, 32.0), draw.uniform(6.0, 12.0), draw.uniform(2.0, 8.0)
    stands_at = brakes_at + speed / braking
    gap = _STANDSTILL_GAP + draw.uniform(1.3, 2.2) * speed
    faults = (
        LeadFault(share=draw.uniform(0.0, 0.05), new_id=True),
        LeadFault(share=draw.uniform(0.0, 0.25), missed=True),
        LeadFault(share=draw.uniform(0.0, 0.01), ghost=(3.0, gap)),
    )
    manoeuvre = Manoeuvre(
        description=f"Seed {seed}: the lead brakes at {braking:.1f} m/s² at {brakes_at:.1f} s.",
        # Long enough to come to rest behind it.
        duration=round(stands_at + 2.0 * _SETTLING_TIME),
        speed=speed,
        set_speed=speed + draw.uniform(0.0, 8.0),
        grade=((0.0, draw.uniform(-0.1, 0.1)),),
        leads=(LeadCar(speed=((brakes_at, speed), (stands_at, 0.0)), gap=gap),),
        sensing=Sensing(
            gap_noise=draw.uniform(0.0, MAX_NOISE),
            lead_speed_noise=draw.uniform(0.0, MAX_NOISE),
            track_ids=True,
            lead_faults=faults,
            seed=draw.getrandbits(32),
        ),
        params={
            "plant.mass_factor": 1.0 + draw.uniform(0.0, _MOST_LOAD),
            "plant.brake_gain": draw.uniform(0.75, 1.2),
            "plant.lead_latency": draw.uniform(0.0, 0.2),
            "plant.stamps_on_arrival": draw.random() < 0.5,
        },
    )
    return manoeuvre, brakes_at


FAMILIES = {"random": random_manoeuvre, "faulty": faulty_manoeuvre}


def _gap(draw: Random, speed: float, longest_time_gap: float) -> float:
    return _STANDSTILL_GAP + draw.uniform(0.35, 1.0) * longest_time_gap * speed


def _wander(draw: Random, speed: float, start: float, end: float) -> tuple[tuple[float, float], ...]:
    """Ordinary driving, as a new mild acceleration every few seconds."""
    points = [(start, speed)]
    while points[-1][0] < end:
        time, speed = points[-1]
        later = min(time + draw.uniform(1.5, 4.0), end)
        points.append(
            (later, min(max(speed + draw.uniform(-1.0, 1.0) * (later - time), 1.0), 1.1 * TOP_SPEED))
        )
    return tuple(points)


def _sensing(draw: Random, brakes_at: float, duration: float) -> Sensing:
    # Half the runs lose their input about when it matters most.
    starts = [draw.uniform(1.0, duration) for _ in range(draw.randint(0, 2))]
    if draw.random() < 0.5:
        starts.append(brakes_at + draw.uniform(-1.0, 1.5))
    return Sensing(
        gap_noise=draw.uniform(0.0, MAX_NOISE),
        lead_speed_noise=draw.uniform(0.0, MAX_NOISE),
        ego_speed_noise=draw.uniform(0.0, MAX_NOISE / 4.0),
        dropouts=tuple((start, start + draw.uniform(0.2, LONGEST_DROPOUT)) for start in sorted(starts)),
        track_ids=draw.random() < 0.5,
        seed=draw.getrandbits(32),
    )
