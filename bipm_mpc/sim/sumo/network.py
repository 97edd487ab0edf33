"""The lanes of SUMO's network, the links between them, and who yields to whom."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import libsumo
import sumolib


@dataclass(eq=False)
class Lane:
    """`siblings` are its edge's lanes, from the right. A lane inside a junction is `within` a link."""

    name: str
    edge: str
    index: int
    length: float
    width: float
    siblings: list["Lane"] = field(default_factory=list, repr=False)
    exits: list["Link"] = field(default_factory=list, repr=False)
    entries: list["Link"] = field(default_factory=list, repr=False)
    within: "Link | None" = field(default=None, repr=False)

    def beside(self, side: int) -> "Lane | None":
        """To the left for 1, and to the right for -1."""
        return self.siblings[self.index + side] if 0 <= self.index + side < len(self.siblings) else None


@dataclass(eq=False)
class Link:
    """A way across a junction, over the lanes `inside` it. `light` and `signal` name its traffic light."""

    source: Lane
    target: Lane
    inside: list[Lane]
    light: str
    signal: int
    connection: Any = field(repr=False)
    at_junction: list["Link"] = field(repr=False)

    @cached_property
    def length(self) -> float:
        return sum(lane.length for lane in self.inside)

    @cached_property
    def waiting_place(self) -> float:
        """How far in a car may wait for a gap, as one that turns left does."""
        return sum(lane.length for lane in self.inside[:-1])

    @cached_property
    def foes(self) -> dict["Link", bool]:
        """The links that cross or join this one, each with whether it has priority."""
        node = self.connection.getJunction()
        others = [link for link in self.at_junction if link.source is not self.source]
        if not node.hasFoes():
            return {link: False for link in others if link.target is self.target}
        return {
            link: node.forbids(link.connection, self.connection)
            for link in others
            if link.target is self.target or node.areFoes(self._number, link._number)
        }

    @cached_property
    def parallel_turns(self) -> list[Lane]:
        """If it turns, the lanes inside all the links between the same two edges."""
        links = (link for lane in self.source.siblings for link in lane.exits)
        lanes = [lane for link in links if link.target.edge == self.target.edge for lane in link.inside]
        return lanes if self.connection.getDirection() != "s" else []

    @cached_property
    def crossings(self) -> list[str]:
        """The edges of the pedestrian crossings that it passes over."""
        met = {foe for lane in self.inside for foe in libsumo.lane.getInternalFoes(lane.name)}
        return sorted(libsumo.lane.getEdgeID(lane) for lane in met if lane.split("_")[-2].startswith("c"))

    @cached_property
    def _number(self) -> int:
        return self.connection.getJunctionIndex()

    def state(self) -> str:
        """SUMO's letter for its right of way now."""
        if self.light:
            return libsumo.trafficlight.getRedYellowGreenState(self.light)[self.signal]
        return self.connection.getState()


def read_lanes(net_file: Path) -> dict[str, Lane]:
    """By name. SUMO must be running on this network."""
    lanes: dict[str, Lane] = {}
    edges: dict[str, list[Lane]] = defaultdict(list)
    for name in sorted(libsumo.lane.getIDList(), key=_index):
        edge = libsumo.lane.getEdgeID(name)
        size = libsumo.lane.getLength(name), libsumo.lane.getWidth(name)
        lanes[name] = Lane(name, edge, _index(name), *size, edges[edge])
        edges[edge].append(lanes[name])

    lights = set(libsumo.trafficlight.getIDList())
    junctions: dict[str, list[Link]] = defaultdict(list)
    for edge in sumolib.net.readNet(str(net_file), lxml=False).getEdges():
        neighbours = junctions[edge.getToNode().getID()]
        for connection in (found for lane in edge.getLanes() for found in lane.getOutgoing()):
            source, target = lanes[connection.getFromLane().getID()], lanes[connection.getToLane().getID()]
            inside, via = [], connection.getViaLaneID()
            while via in lanes:
                inside.append(lanes[via])
                via = libsumo.lane.getLinks(via)[0][4]
            signal = connection.getTLLinkIndex()
            light = connection.getTLSID() if connection.getTLSID() in lights and signal >= 0 else ""
            link = Link(source, target, inside, light, signal, connection, neighbours)
            for links in (neighbours, source.exits, target.entries):
                links.append(link)
            for lane in inside:
                lane.within = link
    return lanes


def _index(lane: str) -> int:
    return int(lane.rpartition("_")[2])
