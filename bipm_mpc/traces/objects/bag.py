"""Finds a bag's list of objects, and the pose that places it."""

from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.messages.adapters import ahead
from bipm_mpc.messages.adapters.detections import LIST_TYPES
from bipm_mpc.messages.frames import Frames, Unplaceable, frame_of
from bipm_mpc.messages.motion import POSE_FIELDS, Motion, Pose
from bipm_mpc.messages.mounts import TF_MESSAGE, TF_STATIC, Mounts
from bipm_mpc.messages.sources import SIGNALS, Source, TopicOptions, flag
from bipm_mpc.messages.types import LEAD_STATE, OBJECT_LIST, Topic
from bipm_mpc.traces.bags.recording import FORCE_SIGNALS, Recording, named_topic, only_topic
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.objects.ticks import POSE_SIGNALS, Lists

KNOWN_LISTS = (OBJECT_LIST, *LIST_TYPES)
OBJECTS_LEFT_OUT = "the objects are left out"
_ODOMETRY = "nav_msgs/msg/Odometry"


def as_mapped(recording: Recording, params: Params) -> Recording:
    """With the signals that the parameters map for the node, where no option maps them."""
    options, signals = recording.options, {}
    replaced = ("gap", "lead_speed", "relative_speed") if "objects.topic" in options.inputs else ()
    for name in (name for name in SIGNALS if name not in replaced):
        given = getattr(params.inputs, name, None)
        if given is not None and (given.topic or given.field or given.unit):
            signals[name] = TopicOptions(given.topic or None, given.field or None, given.unit or None)
    return Recording(
        recording.bag, replace(options, signals=signals | dict(options.signals)), recording.account
    )


def lists_in(recording: Recording, params: Params) -> Lists | None:
    """None if what is ahead is a plain lead, or nothing."""
    bag, name = recording.bag, params.inputs.objects.topic
    gap = recording.options.signals.get("gap")
    if gap is not None:
        if "objects.topic" in recording.options.inputs and name != "none":
            raise UserError("give --gap-topic or --objects-topic, not both")
        topic = named_topic(bag, gap.topic, "--gap-topic") if gap.topic else None
        if topic and topic.type == _ODOMETRY and Frames(params).is_fixed(frame_of(bag.first(topic))):
            return _lists(recording, topic, ahead.lead_of_odometry, params)
        return None
    if name:
        return (
            None if name == "none" else _objects(recording, named_topic(bag, name, "--objects-topic"), params)
        )
    if any(topic.type == LEAD_STATE for topic in recording.topics):
        return None
    try:
        topic = only_topic(recording.topics, [OBJECT_LIST], "--namespace") or only_topic(
            recording.topics, KNOWN_LISTS, "--objects-topic"
        )
        return _objects(recording, topic, params) if topic else None
    except UserError as error:
        if recording.options.inputs:
            raise
        recording.account.warnings.append(f"{OBJECTS_LEFT_OUT}: {error}")
        return None


def from_our_bumper(recording: Recording, series: dict[str, Series], params: Params) -> dict[str, Series]:
    """Allows for the mounting of a sensor that measures the gap."""
    given = recording.options.signals.get("gap")
    topic = named_topic(recording.bag, given.topic, "--gap-topic") if given and given.topic else None
    if topic is None or topic.type == LEAD_STATE:
        return series
    first, frames = recording.bag.first(topic), _frames(recording, params)
    try:
        gaps = ahead.gap_from_bumper(series["gap"].values, frame_of(first), frames)
        sight = ahead.sight_of_range(first, frames)
    except Unplaceable as error:
        raise UserError(f"{topic.name} {error}") from None
    values = {"gap": gaps} | ({} if sight is None else {"sight": np.full_like(gaps, sight)})
    return series | {name: replace(series["gap"], values=value) for name, value in values.items()}


def _frames(recording: Recording, params: Params) -> Frames:
    """With the mounts on /tf_static: that of the namespace, if it has its own."""
    bag, mounts = recording.bag, Mounts()
    known = [t for t in bag.topics if t.type == TF_MESSAGE and f"/{t.name}".endswith(TF_STATIC)]
    ours = [t for t in known if t in recording.topics] or [t for t in known if t.name == TF_STATIC]
    for _, _, message in bag.messages(ours) if ours else ():
        mounts.note(message)
    return Frames(params, Motion(mounts))


def _objects(recording: Recording, topic: Topic, params: Params) -> Lists:
    leaves = recording.bag.decoder(topic).leaves()
    return _lists(recording, topic, ahead.objects_reader(topic, leaves, params.inputs.objects, flag), params)


def _lists(recording: Recording, topic: Topic, read: ahead.Reader, params: Params) -> Lists:
    bag, counter = recording.bag, count()
    first = bag.first(topic)
    frame, frames = frame_of(first), _frames(recording, params)
    sources = {"objects": Source(topic, "", compute=lambda _: next(counter))}
    if topic.type == OBJECT_LIST:
        sources["yaw_rate"] = Source(topic, "yaw_rate", when=attrgetter("has_yaw_rate"))
    elif pose := _pose_topic(recording, topic, frame, frames):
        frames.motion.note_pose(0.0, frame_of(bag.first(pose)), Pose())
        sources |= {name: _pose_source(pose, index) for index, name in enumerate(POSE_SIGNALS)}
        recording.account.used["pose"], recording.account.units["pose"] = pose.name, "m"
    if topic.type != OBJECT_LIST:
        frames.params = _with_sensor(frame, frames, recording.account.warnings)
    frames.motion.note(0.0, 0.0, None)
    try:
        read(first, 0.0, frames)
    except Unplaceable as error:
        # A scan may begin with a bad one, but a list that cannot be placed never will be.
        if topic.type != ahead.LASER_SCAN or f"'{frame}'" in str(error):
            raise UserError(f"{topic.name} {error}") from None
    series = recording.read(("yaw_rate", *FORCE_SIGNALS), sources)
    recording.account.used["objects"], recording.account.units["objects"] = topic.name, "m"

    def messages() -> Any:
        return (message for _, _, message in bag.messages([topic]))

    return Lists(topic.name, series, messages, read, frames.params, frames.motion.world, frames.motion.mounts)


def _pose_topic(recording: Recording, topic: Topic, frame: str, frames: Frames) -> Topic | None:
    bag = recording.bag
    if name := frames.params.inputs.pose.topic:
        pose = named_topic(bag, name, "--pose-topic")
        if pose.type not in POSE_FIELDS:
            raise UserError(f"--pose-topic: {pose} is none of {', '.join(POSE_FIELDS)}")
        return pose
    if not frames.is_fixed(frame):
        return None
    # A PoseStamped is as often a goal as it is our pose.
    others = [other for other in recording.topics if other.type == _ODOMETRY and other != topic]
    found = only_topic([o for o in others if frame_of(bag.first(o)) == frame], [_ODOMETRY], "--pose-topic")
    if found is None:
        raise UserError(f"{topic.name} is in the frame '{frame}': give --pose-topic, with our pose in it")
    return found


def _pose_source(topic: Topic, index: int) -> Source:
    return Source(topic, "", compute=lambda message: Pose.of(POSE_FIELDS[topic.type](message))[index])


def _with_sensor(frame: str, frames: Frames, warnings: list[str]) -> Params:
    """No car moves in a replay, so an unknown frame may be taken for the sensor's, with a warning."""
    params = frames.params
    sensor = params.inputs.sensor
    if sensor.frame or frames.is_fixed(frame) or frames.is_ours(frame) or frames.is_on_tf(frame):
        return params
    warnings.append(
        f"the frame '{frame}' is taken to be {sensor.x - params.inputs.bumper:g} m ahead of our bumper; "
        "--sensor-frame, --sensor-x, --sensor-y and --sensor-yaw say where it is"
    )
    return params.updated({"inputs.sensor.frame": frame})
