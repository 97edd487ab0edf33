"""Each kind of bag gives the speed that was written to it."""

import json
import math
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from traces.bag_makers import EPOCH, FLOAT, ODOMETRY, TWIST, TWIST_STAMPED, odometry, write_bag

from bipm_mpc.cli.main import main
from bipm_mpc.errors import UserError
from bipm_mpc.messages.types import EGO_STATE, LEAD_STATE
from bipm_mpc.traces.bags import bag as bag_module
from bipm_mpc.traces.lead import read_lead
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account

SPEEDS = [0.0, 1.0, 2.5, 4.0, 4.5]
TIMES = [0.0, 0.1, 0.2, 0.3, 0.4]
FORMATS = [
    ("mcap", None),
    ("mcap", "STORAGE"),
    ("mcap", "FILE"),
    ("mcap", "MESSAGE"),
    ("sqlite3", None),
    ("sqlite3", "FILE"),
    ("sqlite3", "MESSAGE"),
    ("ros1", None),
    ("ros1", "LZ4"),
    ("ros1", "BZ2"),
]


def read(path, **options):
    account = Account()
    return read_lead(path, ReadOptions(**options), account), account


def assert_is_the_lead(path, warning=None, **options):
    lead, account = read(path, **options)
    assert lead.speed == pytest.approx(SPEEDS)
    assert lead.time == pytest.approx(TIMES, abs=1e-6)
    assert [warning in text for text in account.warnings] == ([True] if warning else [])


def storage_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.suffix != ".yaml")


def series(topic, type_name, field, values):
    return [
        (topic, type_name, EPOCH + time, {field: value}) for time, value in zip(TIMES, values, strict=True)
    ]


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_every_format_as_a_folder_and_as_a_bare_file(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "drive.bag", odometry(SPEEDS), storage, compression)
    assert_is_the_lead(bag)
    assert_is_the_lead(shutil.copy(storage_file(bag), tmp_path / f"50% #1?.{storage_file(bag).name}"))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_split_bag_without_metadata_is_read_in_order(tmp_path, storage):
    folder = tmp_path / "split"
    folder.mkdir()
    for number, record in zip([0, 1, 2, 10, 11], odometry(SPEEDS), strict=True):
        part = storage_file(write_bag(tmp_path / f"{number}.bag", [record], storage))
        part.rename(folder / f"drive_{number}{part.suffix}")
    assert_is_the_lead(folder)
    shutil.copy(folder / f"drive_0{part.suffix}", folder / f"other{part.suffix}")
    with pytest.raises(UserError, match="several bags"):
        read(folder)


def test_a_missing_part_is_named(tmp_path):
    bag = write_bag(tmp_path / "drive", odometry(SPEEDS))
    listing = {"rosbag2_bagfile_information": {"relative_file_paths": ["drive.mcap", "drive_1.mcap"]}}
    (bag / "metadata.yaml").write_text(json.dumps(listing))
    assert_is_the_lead(bag / "metadata.yaml", "lists drive_1.mcap")


def test_an_old_sqlite_bag_without_definitions(tmp_path):
    file = storage_file(write_bag(tmp_path / "old", odometry(SPEEDS), "sqlite3"))
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;")
    assert_is_the_lead(file)


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_a_bag_cut_short_yields_its_beginning(tmp_path, storage, compression):
    speeds = 10 + np.random.default_rng(1).random(2000)
    bag = write_bag(tmp_path / "crash.bag", odometry(speeds), storage, compression)
    file = storage_file(bag)
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    if bag.is_dir():
        (bag / "metadata.yaml").unlink()
    lead, account = read(bag)
    assert 800 < len(lead.speed) <= 2000
    assert np.array_equal(lead.speed, speeds[: len(lead.speed)])
    assert ["cut short" in warning for warning in account.warnings] == [True]


def test_a_torn_page_of_sqlite_gives_no_false_samples(tmp_path):
    whole = storage_file(write_bag(tmp_path / "bag", odometry([5.0] * 100), "sqlite3")).read_bytes()
    for size in range(len(whole) - 10_000, len(whole), 500):
        (tmp_path / "torn.db3").write_bytes(whole[:size])
        lead, account = read(tmp_path / "torn.db3")
        assert set(lead.speed) == {5.0}
        assert len(account.warnings) == 1


def test_messages_left_in_sqlites_log_by_a_crash_are_read(tmp_path):
    file = storage_file(write_bag(tmp_path / "live", odometry(SPEEDS), "sqlite3"))
    crashed = tmp_path / "crashed"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 2").fetchall()
        database.executescript("DELETE FROM messages WHERE id > 2; PRAGMA journal_mode = WAL;")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        shutil.copytree(file.parent, crashed)
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert_is_the_lead(crashed, "was not closed")
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_a_ros1_bag_with_too_large_an_index_is_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_module, "MOST_INDEXED_MESSAGES", 3)
    monkeypatch.setattr(bag_module.rosbag1, "Reader", lambda path: pytest.fail("the index was loaded"))
    assert_is_the_lead(write_bag(tmp_path / "long.bag", odometry(SPEEDS), "ros1"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mcap", b"", "holds no messages"),
        ("a.db3", b"time,speed\n0,1\n", "not an MCAP, SQLite or ROS 1 bag"),
    ],
)
def test_a_file_that_is_no_bag(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=message):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("type_name", "field"), [(TWIST, "linear.x"), (TWIST_STAMPED, "twist.linear.x"), (EGO_STATE, "speed")]
)
def test_without_header_stamps_record_time_serves(tmp_path, type_name, field):
    assert_is_the_lead(write_bag(tmp_path / "bag", series("speed", type_name, field, SPEEDS)))


@pytest.mark.parametrize(
    ("stamps", "step", "warning"),
    [
        ([900.0, 900.1, 900.2, 900.3, 900.4], 0.013, None),
        ([0.0, 0.1, 0.2, 0.3, 0.4], 0.013, None),
        ([900.0, 900.1, 0.0, 900.3, 900.4], 0.1, None),
        ([5.0] * 5, 0.1, "stand still"),
        ([900.0, 900.1, 3.0, 3.1, 3.2], 0.1, "jump"),
        ([3.0, 3.1, EPOCH, EPOCH + 0.1, EPOCH + 0.2], 0.1, "jump"),
    ],
)
def test_header_stamps_serve_where_they_can_be_trusted(tmp_path, stamps, step, warning):
    assert_is_the_lead(write_bag(tmp_path / "bag", odometry(SPEEDS, stamps=stamps, step=step)), warning)


def test_a_bag_that_spans_years_is_refused(tmp_path):
    with pytest.raises(UserError, match="years, and the limit is 48 hours"):
        read(write_bag(tmp_path / "bag", odometry(SPEEDS, start=1.0, step=1e8)))


def test_a_measured_speed_goes_before_a_command_and_two_are_asked_about(tmp_path):
    records = [*odometry(SPEEDS), *series("/cmd_vel", TWIST, "linear.x", [9.0] * 5)]
    assert_is_the_lead(write_bag(tmp_path / "one", records))
    bag = write_bag(tmp_path / "two", [*records, *odometry([7.0] * 5, "/gps/odom")])
    with pytest.raises(UserError, match=r"/gps/odom .* /odom .* give --speed-topic"):
        read(bag)
    assert_is_the_lead(bag, speed_topic="odom")
    with pytest.raises(UserError, match="did you mean '/odom'"):
        read(bag, speed_topic="/odon")


def test_another_message_needs_its_field_and_unit(tmp_path):
    kmh = [3.6 * speed for speed in SPEEDS]
    wheels = series("/wheels", "car/msg/Can", "wheels", [np.array([0, 0, v, 0], np.float32) for v in kmh])
    records = [*series("/can", "car/msg/Can", "speed_kmh", kmh), *series("/v", FLOAT, "data", kmh), *wheels]
    bag = write_bag(tmp_path / "bag", records)
    with pytest.raises(UserError, match=r"--speed-topic.*/can \(car/msg/Can\), /v"):
        read(bag)
    with pytest.raises(UserError, match=r"--speed-field, one of speed_kmh, wheels\[0\], gear"):
        read(bag, speed_topic="/can")
    with pytest.raises(UserError, match="--speed-unit"):
        read(bag, speed_topic="/v")
    assert_is_the_lead(bag, speed_topic="/can", speed_field="speed_kmh")
    assert_is_the_lead(bag, speed_topic="/v", speed_unit="km/h")
    assert_is_the_lead(bag, speed_topic="/wheels", speed_field="wheels[2]", speed_unit="km/h")


def test_a_twist_in_the_worlds_frame_gives_its_length(tmp_path):
    records = [
        (topic, kind, time, {"twist.twist.linear.x": -0.6 * v, "twist.twist.linear.y": 0.8 * v})
        for (topic, kind, time, _), v in zip(odometry(SPEEDS), SPEEDS, strict=True)
    ]
    assert_is_the_lead(write_bag(tmp_path / "bag", records), "along y as well as x")


def test_a_topic_that_is_not_needed_is_not_decoded(tmp_path):
    nonsense = [("/camera", "sensor_msgs/msg/Image", EPOCH + time, b"no image") for time in TIMES]
    assert_is_the_lead(write_bag(tmp_path / "bag", [*odometry(SPEEDS), *nonsense]))


def test_a_rare_absurd_speed_is_left_out_but_many_are_refused(tmp_path):
    lead, account = read(write_bag(tmp_path / "rare", odometry([5.0] * 99 + [655.35])))
    assert (list(lead.speed), len(account.warnings)) == ([5.0] * 99, 1)
    with pytest.raises(UserError, match="--speed-unit"):
        read(write_bag(tmp_path / "many", odometry([5.0, 130.0, 140.0])))


def test_a_broken_message_is_left_out_with_a_warning(tmp_path):
    records = [*odometry(SPEEDS), ("/odom", ODOMETRY, EPOCH + 1, b"\0\1\0\0")]
    assert_is_the_lead(write_bag(tmp_path / "bag", records), "do not fit their type")


def test_our_own_topics_give_the_lead_with_its_follower(tmp_path):
    records = []
    for car, scale in (("car1", 1.0), ("car2", 2.0)):
        for time, speed in zip([*TIMES, 0.5], [*SPEEDS, 99.0], strict=True):
            gap = 20.0 if time < 0.5 else math.inf
            records.append(
                (f"/{car}/ego/state", EGO_STATE, EPOCH + time, {"speed": 3 * scale, "grade": 0.02})
            )
            records.append((f"/{car}/lead/state", LEAD_STATE, EPOCH + time, {"speed": speed, "gap": gap}))
    lead, account = read(write_bag(tmp_path / "bag", records), speed_topic="/car2/lead/state")
    assert [list(lead.speed), set(lead.follower_speed), set(lead.gap)] == [SPEEDS, {6.0}, {20.0}]
    assert set(lead.grade) == {0.02}
    assert "without a car ahead" in account.warnings[0]


def test_inspect_describes_a_bag(tmp_path, capsys):
    bag = write_bag(tmp_path / "bag", odometry(SPEEDS))
    assert main(["inspect", str(bag), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["samples"], found["max_speed_mps"], found["units"]["speed"]) == (5, 4.5, "m/s")
    assert found["duration_s"] == pytest.approx(0.4, abs=1e-6)
    assert found["topics"] == [{"name": "/odom", "type": ODOMETRY, "messages": 5}]
    assert main(["inspect", str(bag)]) == 0
    assert "/odom twist.twist.linear.x, in m/s" in capsys.readouterr().out


def test_an_option_for_tables_is_said_to_have_no_effect(tmp_path):
    _, account = read(write_bag(tmp_path / "drive", odometry(SPEEDS)), time_unit="ms", speed_unit="m/s")
    assert account.warnings == ["--time-unit has no effect on a bag"]


def test_a_twist_that_is_never_filled_in_is_told(tmp_path):
    _, account = read(write_bag(tmp_path / "drive", odometry([0.0] * 5)))
    assert ["is 0 throughout" in warning for warning in account.warnings] == [True]
