import numpy as np
import pytest

from bipm_mpc import Controller, Ego, Lead, load_params
from bipm_mpc.cli.main import main
from bipm_mpc.macc.pedals import Pedals

# The accelerator has a dead band, and the brake does no more beyond half way.
PEDALS = {
    "vehicle.interface": "pedals",
    "vehicle.accel_map": "default,0,10\n0,0.3,-0.5\n0.1,0.3,-0.5\n1,3,1.3\n",
    "vehicle.brake_map": "default,0,10\n0,0.3,-0.5\n0.5,-3,-4.5\n1,-3,-4.5\n",
}


def test_the_maps_are_inverted_between_their_rows_and_columns():
    pedals = Pedals(load_params(None, PEDALS).vehicle)
    assert pedals.positions(0.4, 10.0) == pedals.positions(0.4, 30.0) == pytest.approx((0.55, 0.0))
    assert pedals.positions(-2.5, 10.0) == pytest.approx((0.0, 0.25))
    assert [pedals.positions(wanted, 10.0) for wanted in (9.0, -0.5, -9.0)] == [(1, 0), (0, 0), (0, 0.5)]
    for wanted, speed in np.random.default_rng(0).uniform([-3.0, 0.0], [1.3, 12.0], (100, 2)):
        assert pedals.acceleration(*pedals.positions(wanted, speed), speed) == pytest.approx(wanted)


def test_no_plan_counts_on_more_than_the_maps_reach():
    vehicle = load_params(None, PEDALS).vehicle
    assert vehicle.max_brake == pytest.approx(-vehicle.force_for(-4.5, 10.0))
    assert vehicle.max_traction == pytest.approx(vehicle.force_for(3.0, 0.0))
    assert load_params(None, PEDALS | {"vehicle.max_brake": 5000}).vehicle.max_brake == 5000


def command_at(speed, gap, changes, **options):
    controller = Controller(load_params(None, changes))
    for now in (0.0, 0.1, 0.2):
        command = controller.step(now, Ego(now, speed), Lead(now, gap - speed * now, 0.0), **options)
    return command


@pytest.mark.parametrize(("speed", "gap"), [(0.0, 5.0), (10.0, 20.0)])
def test_the_driver_is_never_braked_against(speed, gap):
    assert command_at(speed, gap, PEDALS).brake_pedal > 0.1
    assert command_at(speed, gap, PEDALS, accelerator=True).brake_pedal == 0.0
    released = command_at(speed, gap, PEDALS, engaged=False)
    assert (released.accelerator_pedal, released.brake_pedal) == (0.0, 0.0)
    for interface in ("acceleration", "speed"):
        pushed = command_at(speed, gap, {"vehicle.interface": interface}, accelerator=True)
        assert pushed.acceleration >= 0.0
        assert pushed.speed >= speed - 0.05


def test_a_fallback_slows_as_it_means_to_where_lifting_the_pedal_would_brake_harder():
    regenerating = {
        "vehicle.accel_map": "default,0,30\n0,-3,-3\n1,3,2\n",
        "vehicle.brake_map": "default,0,30\n0,-3,-3\n1,-8,-8\n",
    }
    controller = Controller(load_params(None, PEDALS | regenerating))
    for tick in range(12):
        now, speed = tick / 10, 20.0 - 0.1 * tick
        command = controller.step(now, Ego(now, speed), Lead(now, np.inf, 0.0), fault="test")
    given = Pedals(controller.params.vehicle).acceleration(
        command.accelerator_pedal, command.brake_pedal, speed
    )
    assert given == pytest.approx(-1.5, abs=0.3)
    controller.reset()
    assert controller.step(0.0, Ego(0.0, 0.0), Lead(0.0, np.inf, 0.0), fault="test").accelerator_pedal == 0.0


def test_a_car_with_pedals_passes_the_manoeuvres(root):
    maps = [f"--set=vehicle.{name}={root}/config/example_{name}.csv" for name in ("accel_map", "brake_map")]
    names = ["stop", "lead_brakes", "standing_car", "hill_start", "downhill_stop", "waves_15s"]
    assert main(["check", *names, "--set=vehicle.interface=pedals", *maps]) == 0


def test_being_told_of_our_own_forces_changes_nothing_as_in_a_replay():
    """In this gentle fallback the released pedals slow the car more than its forces say."""
    params = load_params(None, PEDALS | {"set_speed": 10, "fallback.deceleration": 0.2})
    live, replayed = Controller(params), Controller(params)
    for tick in range(20):
        now, fault = tick / 10, "test" if 3 <= tick < 10 else ""
        inputs = now, Ego(now, 10.0), Lead(now, np.inf, 0.0)
        first = live.step(*inputs, fault=fault)
        again = replayed.step(*inputs, fault=fault, sent=first.traction - first.brake)
        assert (again.traction, again.brake) == (first.traction, first.brake)
