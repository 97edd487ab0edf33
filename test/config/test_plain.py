from operator import attrgetter

from bipm_mpc import load_params
from bipm_mpc.params.plain import plain


def test_a_plain_copy_has_every_value():
    params = load_params(None, {"time_gap": 2.0, "gap.standstill": 7.0})
    copy = plain(params)
    assert {name: attrgetter(name)(copy) for name in params.flat()} == params.flat()


def test_each_plain_copy_derives_from_its_own_values():
    for delay in (0.1, 0.5):
        vehicle = load_params(None, {"vehicle.actuator_delay": delay, "vehicle.drag": delay}).vehicle
        assert plain(vehicle).reaction == vehicle.reaction == delay + vehicle.actuator_lag
        assert plain(vehicle).force_for(1.0, 20.0) == vehicle.force_for(1.0, 20.0)
