"""SQLite bags from before ROS 2 Iron, which do not define their types."""

import sqlite3
from contextlib import closing

import pytest
from rosbags.typesys import Stores
from traces.bag_makers import EPOCH, ROS2, message, write_bag

from bipm_mpc.errors import UserError
from bipm_mpc.messages.types import own_typestore
from bipm_mpc.traces.bags.bag import open_bag

RANGE = "sensor_msgs/msg/Range"


def undefined(path, kind, fields):
    write_bag(path, [("/in", kind, EPOCH, fields)], "sqlite3")
    with closing(sqlite3.connect(next(path.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")
    return path


def first(path, msg_path=None):
    with open_bag(path, [], msg_path and str(msg_path)) as bag:
        return bag.first(bag.topics[0])


@pytest.mark.parametrize("store", [own_typestore(Stores.ROS2_HUMBLE), ROS2], ids=["humble", "latest"])
def test_a_range_of_either_release_is_read(tmp_path, store):
    data = bytes(store.serialize_cdr(message(RANGE, {"range": 2.5}, store), RANGE))
    assert first(undefined(tmp_path / "bag", RANGE, data)).range == 2.5


def test_the_user_can_supply_the_types(tmp_path, monkeypatch):
    targets = [message("car/msg/Target", {"distance": 7.0})]
    bag = undefined(tmp_path / "bag", "car/msg/Radar", {"targets": targets})
    with pytest.raises(UserError, match="give --msg-path"):
        first(bag)
    (folder := tmp_path / "install/share/car/msg").mkdir(parents=True)
    (folder / "Radar.msg").write_bytes(
        b"\xef\xbb\xbf# A list\r\nstd_msgs/Header header\r\nTarget[] targets\r\n"
    )
    with pytest.raises(UserError, match="holds a car/msg/Target"):
        first(bag, folder)
    (folder / "Target.msg").write_text("float32 distance  # m\nfloat32 range_rate\n")
    assert first(bag, tmp_path / "install").targets[0].distance == 7.0
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    assert first(bag).targets[0].distance == 7.0
    with pytest.raises(UserError, match=r"no \.msg file at"):
        first(bag, tmp_path / "nowhere")
