"""Small bags for the tests, written with rosbags."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bipm_mpc.messages.types import own_typestore

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
FLOAT = "std_msgs/msg/Float64"
EPOCH = 1_700_000_000.0

ROS1 = get_typestore(Stores.ROS1_NOETIC)
ROS2 = get_typestore(Stores.EMPTY)
ROS2.register(own_typestore().fielddefs)
ROS2.register(get_types_from_msg("float32 distance\nfloat32 range_rate", "car/msg/Target"))
ROS2.register(get_types_from_msg("std_msgs/Header header\ncar/Target[] targets", "car/msg/Radar"))
ROS2.register(get_types_from_msg("float32 speed_kmh\nfloat32[4] wheels\nint8 gear", "car/msg/Can"))


def blank(store, node):
    kind, detail = node
    if kind == Nodetype.BASE:
        return {"string": "", "bool": False}.get(detail[0], 0)
    if kind == Nodetype.NAME:
        return store.types[detail](
            **{name: blank(store, child) for name, child in store.fielddefs[detail][1]}
        )
    element, size = detail
    size = size if kind == Nodetype.ARRAY else 0
    return np.zeros(size, element[1][0]) if element[0] == Nodetype.BASE else []


def message(type_name, fields, store=ROS2):
    """`fields` has dotted names. A stamp is given in seconds."""
    made = blank(store, (Nodetype.NAME, type_name))
    for path, value in fields.items():
        *parents, leaf = path.split(".")
        holder = made
        for parent in parents:
            holder = getattr(holder, parent)
        if leaf == "stamp":
            holder.stamp.sec, holder.stamp.nanosec = divmod(round(value * 1e9), 10**9)
        else:
            setattr(holder, leaf, value)
    return made


def write_bag(path, records, storage="mcap", compression=None):
    """`records` are (topic, type, record time in seconds, fields or raw bytes), in order."""
    if storage == "ros1":
        store, writer = ROS1, rosbag1.Writer(path)
        writer.chunk_threshold = 2**16
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        store = ROS2
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    serialize = store.serialize_ros1 if storage == "ros1" else store.serialize_cdr
    connections = {}
    with writer:
        for topic, type_name, time, fields in records:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=store)
            raw = isinstance(fields, bytes)
            data = fields if raw else serialize(message(type_name, fields, store), type_name)
            writer.write(connections[topic], round(time * 1e9), data)
    return path


def odometry(speeds, topic="/odom", start=EPOCH, stamps=None, step=0.1):
    for index, speed in enumerate(speeds):
        time = start + index * step
        stamp = time if stamps is None else stamps[index]
        yield topic, ODOMETRY, time, {"header.stamp": stamp, "twist.twist.linear.x": speed}
