"""A drive on a disk that fills."""

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from nodes.harness import PATIENCE

from bipm_mpc.cli.main import main
from bipm_mpc.evaluation.results import read_run

# The limit is set once the nodes run, since the middleware's shared memory is in files too.
LIMITED = """
import resource, sys
from bipm_mpc.cli.main import main
from bipm_mpc.nodes.simulation import drive

def limited(*args, run=drive.run_plant, **options):
    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
    return run(*args, **options)

drive.run_plant = limited
sys.exit(main(sys.argv[1:]))
"""


def test_the_drive_stops_with_a_clear_error_and_its_bag_replays(ros, tmp_path):
    out = tmp_path / "out"
    drive = ros.run("-c", LIMITED, "drive", "udds", "--out", out)
    assert drive.popen.wait(PATIENCE) == 2
    assert "Traceback" not in drive.output
    assert drive.lines(f"error: cannot write {out / 'bag'}: File too large; what was recorded")
    assert main(["replay", str(out / "bag"), "--out", str(tmp_path / "again")]) == 0
    assert len(read_run(tmp_path / "again")[0]) > 20
