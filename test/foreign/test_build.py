from pathlib import Path

DECLARED = [f"{path.parts[-3]}/{path.stem}" for path in sorted(Path(__file__).parent.glob("*/msg/*.msg"))]


def test_every_declared_message_can_be_serialised(foreign):
    from rclpy.serialization import deserialize_message, serialize_message

    for kind in map(foreign, DECLARED):
        assert deserialize_message(serialize_message(kind()), kind) == kind()
    sent = foreign("radar_msgs/RadarTracks")(tracks=[foreign("radar_msgs/RadarTrack")(classification=2)])
    assert deserialize_message(serialize_message(sent), type(sent)).tracks[0].classification == 2
