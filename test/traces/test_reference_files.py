"""Other people's real files, each with the answer that its source gives."""

import json

import pytest

from bipm_mpc.cli.main import main
from bipm_mpc.traces.lead import load_lead

KMH = ["--speed-unit", "km/h"]
RELATIVE = ["--relative-speed-column", "RelativeVelocity", "--relative-speed-unit", "m/s"]


@pytest.mark.parametrize(
    ("file", "options", "samples", "top_speed"),
    [
        ("raw/fastsim_wltc_3b.csv", [], 299, 15.69),
        ("raw/fastsim_tsdc_42648.csv", [], 299, 19.54),
        ("raw/fastsim_cmap_mph.csv", [], 299, 16.46),
        ("raw/openacc_casale_part11.csv", ["--speed-column", "Speed1", "--speed-unit", "m/s"], 294, 21.60),
        ("raw/i24_masterarray.csv", KMH, 299, 9.20),
        ("raw/i24_masterarray.csv", KMH + RELATIVE, 299, 9.23),
        ("raw/epa_udds.txt", [], 298, 25.35),
        ("raw/epa_us06.txt", [], 298, 31.61),
        ("raw/wltp_spreadsheet_kmh.csv", [], 294, 15.69),
        ("raw/carculator_semicolon_kmh.csv", ["--speed-column", "WLTC", *KMH], 299, 15.69),
        ("raw/artemis_urban_kmh.csv", [], 299, 13.58),
        ("raw/nedc_breakpoints_kmh.txt", KMH, 91, 33.33),
        ("raw/nedc_latin1_title.csv", [], 298, 13.89),
        ("bags/autoware_ego_trajectory.db3", [], 2130, 4.18),
        ("bags/nav2_turtlebot.mcap", [], 2639, 0.50),
        ("bags/can_low_speed_test.bag", [], 1318, 8.75),
        ("bags/can_medium_speed_test.bag", [], 1728, 17.65),
    ],
)
def test_a_file_is_read_rightly_or_names_the_option_that_helps(
    shared, capsys, file, options, samples, top_speed
):
    command = ["inspect", str(shared / "data" / file), "--json"]
    if options:
        assert main(command) == 2
        assert options[0] in capsys.readouterr().err
    assert main(command + options) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["samples"] == samples
    assert found["max_speed_mps"] == pytest.approx(top_speed, abs=0.005)


def test_a_bag_without_a_speed_lists_its_topics(shared, capsys):
    assert main(["inspect", str(shared / "data/bags/rosbag2_split_wbag")]) == 2
    printed = capsys.readouterr()
    assert "AAA (std_msgs/msg/String), 804 messages" in printed.out
    assert all(letter * 3 in printed.err for letter in "ABCDEFGH")


def test_every_clean_file_is_read_whole_and_without_a_warning(shared, caplog):
    paths = [*shared.glob("data/cycles/*.csv"), *shared.glob("data/following/*.csv")]
    assert paths
    for path in paths:
        lead = load_lead(path)
        assert len(lead.time) == len(path.read_text().splitlines()) - 1
        assert (lead.follower_speed is not None and lead.gap is not None) == (path.parent.name == "following")
    assert not caplog.records
