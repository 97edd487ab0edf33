import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Ego, Lead, Route, load_params
from bipm_mpc.sim.plant import Plant


@pytest.mark.parametrize(("gap", "lead_speed"), [(30.0, 9.0), (45.0, 8.0)])
def test_a_short_low_limit_is_met_while_closing_on_a_lead(gap, lead_speed):
    params = load_params(None)
    controller, car, position, now = Controller(params), Plant(params, 13.9), 0.0, 0.0
    route = Route(0.0, [0.0, 70.0, 76.0, 1e4], [13.9, 6.5, 13.9, 13.9])
    while position < 70.0:
        lead = Lead(now, gap + lead_speed * now - position, lead_speed)
        command = controller.step(now, Ego(now, car.speed), lead, route=route)
        position, now = position + car.advance(command.traction, command.brake), now + params.tick
    assert car.speed == pytest.approx(6.5, abs=0.3)


def test_a_limit_that_is_told_too_late_is_braked_for_at_once_behind_a_lead_too():
    drive = Drive(Controller(load_params()), 14.0, gap=20.0)
    drive.run(0.5)
    run = drive.run(2, route=Route(0.5, [0.0, 8.0, 1e4], [14.5, 12.0, 12.0]))
    assert run.speed[-1] < 12.2 and "emergency" not in run.modes
