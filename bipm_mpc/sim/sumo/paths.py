"""The lanes that a vehicle will drive on, laid end to end."""

import math
from dataclasses import dataclass, field

import libsumo

from bipm_mpc.sim.sumo.network import Lane, Link

_LENGTH = 1500.0


@dataclass
class Path:
    """Places are measured from the start of `lane`, which the vehicle is on.

    It begins with the link that the vehicle is in or came by. At `dead_end` the vehicle must have changed
    lanes toward `side`, and the path goes on from the lane that it needs.
    """

    lane: Lane
    lanes: list[tuple[float, Lane]] = field(default_factory=list)
    links: list[tuple[float, Link]] = field(default_factory=list)
    dead_end: float = math.inf
    side: int = 0

    def start_of(self, link: Link) -> float | None:
        return next((start for start, found in self.links if found is link), None)

    def add(self, start: float, link: Link) -> float:
        """Returns where the lane after the link ends."""
        self.links.append((start, link))
        for lane in (*link.inside, link.target):
            self.lanes.append((start, lane))
            start += lane.length
        return start


def find_path(vehicle: str, lane: Lane, before: Path | None) -> Path:
    """`before` is the vehicle's last path."""
    path, last = Path(lane), lane
    edges = libsumo.vehicle.getRoute(vehicle)[libsumo.vehicle.getRouteIndex(vehicle) + 1 :]
    came_by = next((link for _, link in before.links[:2] if link.target is lane), None) if before else None
    if lane.within:
        link = lane.within
        end = path.add(-sum(part.length for part in link.inside[: link.inside.index(lane)]), link)
        last, edges = link.target, edges[1:]
    elif came_by:
        end = path.add(-came_by.length, came_by)
    else:
        path.lanes.append((0.0, lane))
        end = lane.length

    choices = libsumo.vehicle.getBestLanes(vehicle)
    preferred = {name for choice in choices if choice[0] in (lane.name, last.name) for name in choice[5]}
    kind = libsumo.vehicle.getVehicleClass(vehicle)
    for edge in edges:
        links = [link for sibling in last.siblings for link in sibling.exits if _leads_to(link, edge, kind)]
        if not links or end > _LENGTH + lane.length:
            break
        here = last.index
        link = min(links, key=lambda way: (abs(way.source.index - here), way.target.name not in preferred))
        if link.source is not last and path.dead_end == math.inf:
            path.dead_end, path.side = end, 1 if link.source.index > here else -1
        end, last = path.add(end, link), link.target
    return path


def _leads_to(link: Link, edge: str, kind: str) -> bool:
    lanes = (link.source, *link.inside, link.target)
    return link.target.edge == edge and not any(kind in libsumo.lane.getDisallowed(on.name) for on in lanes)
