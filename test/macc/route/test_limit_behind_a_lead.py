import pytest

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
