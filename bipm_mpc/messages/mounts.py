"""Where sensors are mounted, as /tf_static tells it."""

from typing import Any

import numpy as np

from bipm_mpc.macc.scene import Array

TF_STATIC, TF_MESSAGE = "/tf_static", "tf2_msgs/msg/TFMessage"


class Mounts:
    """A tree of frames. A transform that is not finite, or has no rotation, is passed over."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Array]] = {}

    def note(self, message: Any) -> None:
        for link in message.transforms:
            shift, q = link.transform.translation, link.transform.rotation
            size = q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w
            if size > 0.0 and np.isfinite(size + shift.x + shift.y + shift.z):
                cross = np.array([[0.0, -q.z, q.y], [q.z, 0.0, -q.x], [-q.y, q.x, 0.0]])
                matrix = np.eye(4)
                matrix[:3, :3] += 2.0 * (q.w * cross + cross @ cross) / size
                matrix[:3, 3] = shift.x, shift.y, shift.z
                self._parents[link.child_frame_id.strip("/")] = link.header.frame_id.strip("/"), matrix

    def chain(self, frame: str) -> dict[str, Array]:
        """`frame` within itself and each of its ancestors, as homogeneous matrices."""
        within = {frame: np.eye(4)}
        while (link := self._parents.get(frame)) and link[0] not in within:
            within[link[0]], frame = link[1] @ within[frame], link[0]
        return within

    def within(self, base: str, frame: str) -> Array | None:
        """None if no chain of transforms joins the two."""
        ours, theirs = self.chain(base), self.chain(frame)
        shared = next((name for name in theirs if name in ours), None)
        return None if shared is None else np.linalg.inv(ours[shared]) @ theirs[shared]
