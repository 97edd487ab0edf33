"""z3 proves the steps of the argument in docs/safety.md, by running the guard's own functions on unknowns.

Each comparison in them forks the run, so a claim is proved for every path and for all real numbers.
Time is counted in ticks, which loses nothing: the formulas hold in any units.
"""

import math
from types import SimpleNamespace

import pytest

from bipm_mpc.macc.safety import kinematics, limits
from bipm_mpc.macc.safety.kinematics import Brakes, PointMass

z3 = pytest.importorskip("z3")

TICK, FULLY = 1, -math.inf
place, speed, command, braking, loop_time = z3.Reals("place speed command braking loop_time")
lead_place, lead_speed, lead_command, lead_braking = z3.Reals(
    "lead_place lead_speed lead_command lead_braking"
)
clearance, acceleration, lag, decay = z3.Reals("clearance acceleration lag decay")
US, LEAD = PointMass(place, speed), PointMass(lead_place, lead_speed)


def example_of(*conditions):
    solver = z3.Tactic("qfnra-nlsat").solver()
    solver.set(timeout=20_000)
    solver.add(*conditions)
    answer = solver.check()
    assert answer != z3.unknown, "z3 could not decide"
    return solver.model() if answer == z3.sat else None


def counterexample(claim):
    """`claim` yields what is given, and then what must follow."""
    unexplored, paths, is_greater = [[]], 0, z3.ArithRef.__gt__
    while unexplored:
        steps = claim()
        known, choices, taken = list(next(steps)), unexplored.pop(), []

        def branch(value, known=known, choices=choices, taken=taken):
            holds = value if z3.is_bool(value) else value != 0
            if len(taken) < len(choices):
                choice = choices[len(taken)]
            else:
                choice = example_of(*known, holds) is not None
                if choice and example_of(*known, z3.Not(holds)) is not None:
                    unexplored.append([*taken, False])
            taken.append(choice)
            known.append(holds if choice else z3.Not(holds))
            return choice

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(z3.AstRef, "__bool__", branch)
            # The guard asks for the whole brake with minus infinity, which is no real number.
            patch.setattr(z3.ArithRef, "__gt__", lambda a, b: b is FULLY or is_greater(a, b))
            conclusion = next(steps)
        paths += example_of(*known) is not None
        if (found := example_of(*known, z3.Not(conclusion))) is not None:
            return found
    assert paths, "what is given can never hold"
    return None


def margin_is_kept(brakes):
    """Whatever limit this command lets us stop before, full braking on the next tick does too."""
    yield speed >= 0, braking >= 1e-6, loop_time > 0
    allowed = kinematics.stopping_place(US, command, TICK, brakes)
    then = kinematics.next_motion(US, command, TICK, brakes)
    yield z3.And(then.speed >= 0, kinematics.stopping_place(then, FULLY, TICK, brakes) <= allowed)


def full_braking_keeps_the_margin():
    return margin_is_kept(Brakes(braking, 0.0))


def full_braking_keeps_the_margin_through_a_speed_loop():
    return margin_is_kept(Brakes(braking, loop_time))


def the_reserves_keep_the_margin():
    """`at_worst` adds them anew on each tick, to the speed of a car that has braked as is counted on."""
    tolerance, reserve = z3.Reals("tolerance reserve")
    yield speed >= 0, braking >= 1e-6, tolerance >= 0, reserve >= 0
    safety = SimpleNamespace(speed_tolerance=tolerance, descent_reserve=reserve)
    params, brakes = SimpleNamespace(safety=safety, vehicle=SimpleNamespace(reaction=1)), Brakes(braking, 0.0)

    def stop(motion, asked):
        return kinematics.stopping_place(
            PointMass(motion.place, kinematics.at_worst(params, motion.speed)), asked, TICK, brakes
        )

    yield stop(kinematics.next_motion(US, FULLY, TICK, brakes), FULLY) <= stop(US, FULLY)


def a_limit_never_comes_nearer():
    yield lead_speed >= 0, lead_braking > 0, lead_command >= -lead_braking
    later = kinematics.after(LEAD, lead_command, TICK)
    before = limits.limit_behind(*LEAD, lead_braking, clearance)
    yield limits.limit_behind(*later, lead_braking, clearance) >= before


def the_lagging_car_is_never_ahead():
    """The exact answer of a first-order lag to one command, over a time in which `decay` of it is left."""
    yield speed >= 0, lag > 0, decay > 0, decay < 1
    shortfall = acceleration - command
    real_place = place + speed + command / 2 + shortfall * lag * (TICK - lag * (1 - decay))
    real_speed = speed + command + shortfall * lag * (1 - decay)
    counted = kinematics.after(kinematics.without_lag(*US, acceleration, lag), command, TICK)
    then = kinematics.without_lag(real_place, real_speed, command + shortfall * decay, lag)
    yield z3.Implies(
        real_speed >= 0,
        z3.And(real_place <= then.place, then.place <= counted.place, then.speed <= counted.speed),
    )


def gap_is_kept(brakes, *given):
    yield speed >= 0, lead_speed >= 0, braking >= 1e-6, lead_command >= -lead_braking, place == 0, *given
    limit = limits.limit_behind(*LEAD, lead_braking, clearance)
    has_margin = kinematics.stopping_place(US, command, TICK, brakes) <= limit
    ours, its = kinematics.next_motion(US, command, TICK, brakes), kinematics.after(LEAD, lead_command, TICK)
    yield z3.Implies(
        z3.And(lead_place - place >= clearance, has_margin),
        its.place - ours.place >= clearance,
    )


def a_margin_keeps_the_gap():
    return gap_is_kept(Brakes(braking, 0.0), braking <= lead_braking)


def a_margin_through_a_speed_loop_is_one_without_it():
    """So it keeps the gap too: the loop only softens the command, and lengthens the stop."""
    yield speed >= 0, braking > 0, loop_time > 0
    with_loop, without = Brakes(braking, loop_time), Brakes(braking, 0.0)
    softened = max(command, -speed / loop_time)
    ours = kinematics.next_motion(US, command, TICK, with_loop)
    same = kinematics.next_motion(US, softened, TICK, without)
    is_longer = kinematics.braking_distance(speed, *with_loop) >= kinematics.braking_distance(speed, *without)
    yield z3.And(ours.place == same.place, ours.speed == same.speed, is_longer)


def we_count_on_no_more_braking_than_the_lead_has():
    brake, mass, gain, slope, reserve = z3.Reals("brake mass gain slope reserve")
    yield mass > 0, lead_braking >= 0.5
    params = SimpleNamespace(
        vehicle=SimpleNamespace(sure_brake=brake, equivalent_mass=mass, loop_time=0.0),
        safety=SimpleNamespace(descent_reserve=reserve, lead_braking=lead_braking),
    )
    counted = kinematics.counted_brakes(params, gain, slope).deceleration
    yield z3.And(counted > 0, counted <= lead_braking)


@pytest.mark.parametrize(
    "claim",
    [
        full_braking_keeps_the_margin,
        full_braking_keeps_the_margin_through_a_speed_loop,
        a_limit_never_comes_nearer,
        the_lagging_car_is_never_ahead,
        a_margin_keeps_the_gap,
        a_margin_through_a_speed_loop_is_one_without_it,
        the_reserves_keep_the_margin,
        we_count_on_no_more_braking_than_the_lead_has,
    ],
)
def test_the_step_is_proved(claim):
    assert counterexample(claim) is None


WEAKENED = {
    "a stop that is 1 % shorter": (
        full_braking_keeps_the_margin,
        (kinematics, "braking_distance", lambda speed, braking, _: 0.99 * speed**2 / (2 * braking)),
    ),
    "no speed loop": (
        full_braking_keeps_the_margin_through_a_speed_loop,
        (kinematics, "braking_distance", lambda speed, braking, _: speed**2 / (2 * braking)),
    ),
    "a lead that takes 1 % longer": (
        a_limit_never_comes_nearer,
        (limits, "braking_distance", lambda speed, braking: 1.01 * speed**2 / (2 * braking)),
    ),
    "no lag": (the_lagging_car_is_never_ahead, (kinematics, "without_lag", lambda x, v, *_: PointMass(x, v))),
    "no clearance": (
        a_margin_keeps_the_gap,
        (limits, "limit_behind", lambda x, v, braking, _: x + v**2 / (2 * braking)),
    ),
}


@pytest.mark.parametrize(("claim", "change"), WEAKENED.values(), ids=WEAKENED)
def test_a_weakened_formula_is_refuted(claim, change, monkeypatch):
    monkeypatch.setattr(*change)
    assert counterexample(claim) is not None


def test_counting_on_harder_braking_than_the_lead_has_is_refuted():
    harder = Brakes(braking, 0.0), lead_braking > 0, braking > lead_braking
    assert counterexample(lambda: gap_is_kept(*harder)) is not None
