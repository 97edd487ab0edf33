import pytest

from bipm_mpc.tables.grid import read_grid
from bipm_mpc.units import ACCELERATION, FORCE, SPEED


def test_each_axis_and_the_cells_have_their_own_unit():
    text = "Acceleration [g]\nforce [kN] \\ speed [km/h];0;36\n1,5;0,1;0,2\n-2;-0,3;-0,4\n"
    grid = read_grid(text, FORCE, SPEED, ACCELERATION)
    assert (grid.down.tolist(), grid.across.tolist(), grid.lines) == ([-2000, 1500], [0, 10], [4, 3])
    assert grid.values.ravel() / 9.80665 == pytest.approx([-0.3, -0.4, 0.1, 0.2])
