"""What the recorder's bags hold besides the controller's own topics."""

import signal

import pytest

pytest.importorskip("bipm_mpc.msg", reason="ROS 2 or the built messages are absent")

from nodes.harness import PATIENCE
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.qos import qos_profile_sensor_data
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability, QosReliability
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Empty

from bipm_mpc.msg import ControllerStatus
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.convert import stamp_at

NOW = 1_700_000_000 * 10**9


def test_further_topics_with_their_qos_on_a_clock_that_starts_late(ros, tmp_path):
    publisher = ros.node.create_publisher
    publisher(ParameterDescriptor, "/latched", topics.kept()).publish(ParameterDescriptor(name="kept"))
    publisher(ControllerStatus, "/controller/status", topics.kept()).publish(ControllerStatus(tick=7))
    imu, empty = publisher(Imu, "/imu", qos_profile_sensor_data), publisher(Empty, "/empty", 1)
    further = ["--topics", "imu", "/latched", "/empty", "/absent", "/controller/status"]
    recorder = ros.record(tmp_path / "bag", *further, use_sim_time=True)
    ros.wait(lambda: recorder.lines("recording /latched") and recorder.lines("recording controller/status"))

    clock = publisher(Clock, "/clock", 1)

    def publish():
        clock.publish(Clock(clock=stamp_at(NOW)))
        imu.publish(Imu(orientation_covariance=[2.0] * 9))
        empty.publish(Empty())
        ros.spin()

    ros.wait(lambda: recorder.lines("recording imu") and recorder.lines("recording /empty"), publish)
    for _ in range(25):
        publish()
    assert recorder.stop(signal.SIGINT) == 0
    assert recorder.lines("[WARN]", "not recorded", "/absent")

    with AnyReader([tmp_path / "bag"]) as bag:
        read = {link.topic: bag.deserialize(data, link.msgtype) for link, _, data in bag.messages()}
        offered = {link.topic: link.ext.offered_qos_profiles[0] for link in bag.connections}
        hashes = {link.topic: link.digest for link in bag.connections}
        assert {stamp for _, stamp, _ in bag.messages()} == {NOW}
        assert bag.topics["/controller/status"].msgcount == 1
    assert (read["/latched"].name, read["/controller/status"].tick) == ("kept", 7)
    assert list(read["/imu"].orientation_covariance) == [2.0] * 9
    assert offered["/imu"].reliability == QosReliability.BEST_EFFORT
    assert offered["/controller/status"].durability == QosDurability.TRANSIENT_LOCAL
    for topic, digest in hashes.items():
        if own := getattr(ros.node.get_publishers_info_by_topic(topic)[0], "topic_type_hash", None):
            assert digest == str(own)


def test_a_bad_topic_name_is_refused_and_leaves_no_bag(ros, tmp_path):
    recorder = ros.start("recorder", tmp_path / "bag", "--topics", "no good")
    assert recorder.popen.wait(PATIENCE) == 2
    assert recorder.lines("cannot record 'no good'")
    assert not (tmp_path / "bag").exists()
