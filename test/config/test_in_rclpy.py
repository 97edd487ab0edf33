import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from bipm_mpc import load_params
from bipm_mpc.config.files import TABLE_PARAMETERS, presets, read_values, save_params

READER = """
import json, sys, rclpy
found = []
rclpy.init(args=[])
for path in sys.argv[1:]:
    arguments = ["--ros-args", "--params-file", path]
    node = rclpy.create_node("any", cli_args=arguments, automatically_declare_parameters_from_overrides=True)
    found.append({name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()})
    node.destroy_node()
print(json.dumps(found, default=list))
"""


@pytest.mark.skipif(find_spec("rclpy") is None, reason="rclpy is not installed")
def test_rclpy_reads_from_saved_files_and_presets_what_we_do(tmp_path):
    saved = tmp_path / "saved.yaml"
    save_params(
        load_params(None, {"set_speed": 20, "vehicle.drag": 5e-06, "node.frame_id": "y"}), saved, "m/s²"
    )
    paths = [saved, *presets().values()]
    confined = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_LOCALHOST_ONLY": "1",
        "ROS_DOMAIN_ID": "101",
    }
    command = [sys.executable, "-c", READER, *paths]
    printed = subprocess.run(command, env=os.environ | confined, capture_output=True, check=True, timeout=120)
    for path, found in zip(paths, json.loads(printed.stdout.splitlines()[-1]), strict=True):
        ours = read_values(path)
        # As JSON, so that 20 and 20.0 differ, as they do for ROS.
        # ROS hands over a map's path as it is written, and we read it from the file's folder.
        found |= {
            name: str(path.parent / found[name])
            for name in TABLE_PARAMETERS
            if found.get(name, "").endswith(".csv")
        }
        assert json.dumps({name: found.get(name) for name in ours}) == json.dumps(ours), path
