"""Where two ways across a junction come near enough for cars to touch."""

from functools import lru_cache

import libsumo
import numpy as np
from numpy.typing import NDArray

from bipm_mpc.sim.sumo.network import Link

_NEAR, _SPACING = 2.9, 0.5


@lru_cache(maxsize=4096)
def conflict_zone(link: Link, foe: Link) -> tuple[float, float]:
    """How far into `link` it begins and ends. Without a shape to go by, it is the whole link."""
    if link.inside and foe.inside:
        (along, points), (_, others) = _centre_line(link), _centre_line(foe)
        near = along[np.abs(points[:, None] - others).min(axis=1) < _NEAR]
        if len(near):
            return near.item(0), near.item(-1)
    return 0.0, link.length


def _centre_line(link: Link) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """Distances as SUMO drives them, which may differ from those that it draws, and the points there."""
    corners = np.array(
        [complex(*point[:2]) for lane in link.inside for point in libsumo.lane.getShape(lane.name)]
    )
    drawn = np.concatenate(([0.0], np.cumsum(np.abs(np.diff(corners)))))
    shares = np.linspace(0.0, 1.0, int(link.length / _SPACING) + 2)
    return shares * link.length, np.interp(shares * drawn[-1], drawn, corners)
