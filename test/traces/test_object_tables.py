import pytest

from bipm_mpc import load_params
from bipm_mpc.traces.objects.table import read_object_table
from bipm_mpc.traces.objects.ticks import ObjectTicks
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account


def ticks_of(path, speed, rows):
    path.write_text(f"time_s,ego_speed_mps,x_m,y_m,{speed}\n{rows}")
    account = Account()
    return ObjectTicks(read_object_table(path, ReadOptions(), load_params(), account)), account


@pytest.mark.parametrize(
    "name", ["radial_speed_mps", "Doppler (m/s)", "doppler_velocity_mps", "range_rate_mps"]
)
def test_a_radial_speed_is_relative_and_along_the_line_of_sight(tmp_path, name):
    rows = "".join(f"{time},20,40,0,-2\n{time},20,12,9,-16\n" for time in (0, 0.1))
    ticks, _ = ticks_of(tmp_path / "radar.csv", name, rows)
    assert [item.speed for item in next(iter(ticks)).lead.objects] == pytest.approx([18, 0])


@pytest.mark.parametrize("times", [(0, 0.1, 0.2, 169_200.2, 169_200.3), (0, 80_000, 160_000)])
def test_a_long_hole_costs_no_more_than_a_minute_of_ticks(tmp_path, times):
    ticks, account = ticks_of(
        tmp_path / "holes.csv", "speed_mps", "".join(f"{t},20,40,0,20\n" for t in times)
    )
    assert ticks.count in (604, 1201) and "cut to 60 s" in account.warnings[0]
