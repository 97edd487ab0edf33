"""Even ticks, each with the last list of objects that had arrived by then."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.signals import Ego
from bipm_mpc.messages.adapters.ahead import Reader, read_ahead
from bipm_mpc.messages.frames import Frames
from bipm_mpc.messages.motion import Motion, Pose
from bipm_mpc.messages.mounts import Mounts
from bipm_mpc.traces.bags.sampled import SampledTicks, Seen
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.bags.ticks import Ahead, RecordedTick

POSE_SIGNALS = tuple(f"pose_{part}" for part in Pose._fields)


@dataclass(frozen=True)
class Lists:
    """The series 'objects' counts through `messages()`. `world` is the frame of the pose's series."""

    name: str
    series: dict[str, Series]
    messages: Callable[[], Iterable[Any]]
    read: Reader
    params: Params
    world: str = ""
    mounts: Mounts | None = None


class ObjectTicks(SampledTicks):
    """The messages are read as they are needed, so a long bag takes little memory."""

    def __init__(self, lists: Lists) -> None:
        super().__init__(lists.series, lists.params.tick)
        self._lists = lists

    def __iter__(self) -> Iterator[RecordedTick]:
        self._frames = Frames(self._lists.params, Motion(self._lists.mounts))
        self._messages = enumerate(self._lists.messages())
        self._index = -1
        self._last: Ahead = None
        return super().__iter__()

    def _lead(self, now: float, ego: Ego | None, seen: Seen) -> Ahead:
        lists, motion = self._lists, self._frames.motion
        if ego is not None:
            motion.note(ego.stamp, ego.speed, ego.yaw_rate)
        if POSE_SIGNALS[0] in seen:
            pose = Pose(*(seen[name][1] for name in POSE_SIGNALS))
            motion.note_pose(seen[POSE_SIGNALS[0]][0], lists.world, pose)
        stamp, wanted = seen.get("objects", (now, -1))
        if wanted > self._index:
            self._index, message = next(entry for entry in self._messages if entry[0] == wanted)
            self._last = read_ahead(lists.read, lists.name, message, stamp, self._frames)
        return self._last
