"""When a traffic light will be closed, as far as that can be known."""

import math
from collections.abc import Iterator
from typing import Any

import libsumo

from bipm_mpc.sim.sumo.network import Link

RED, AMBER = "ru", "yY"
_FORESIGHT = 150.0  # s
_FIXED_TIME = 0  # SUMO's number for that kind of programme


class Lights:
    def __init__(self) -> None:
        self._programmes: dict[tuple[str, str], Any] = {}

    def closures(self, link: Link, now: float) -> list[tuple[float, float, float]]:
        """For each: when amber begins, when red does, and when it ends. What is unknown never ends."""
        found, amber, red = [], math.inf, math.inf
        for begins, state in self._states(link, now):
            if state in RED + AMBER:
                amber, red = min(amber, begins), min(red, begins) if state in RED else red
            elif amber < math.inf:
                found.append((amber, min(red, begins), begins))
                amber = red = math.inf
        return [*found, (amber, red, math.inf)] if red < math.inf else found

    def _states(self, link: Link, now: float) -> Iterator[tuple[float, str]]:
        """The signal's states, each with its beginning."""
        state, programme = link.state(), self._programme(link.light)
        yield -math.inf, state
        time = libsumo.trafficlight.getNextSwitch(link.light)
        if programme is None:
            # The light answers the traffic, so only the end of an amber can be foreseen.
            if state in AMBER:
                yield time, RED[0]
            return
        phase = libsumo.trafficlight.getPhase(link.light)
        while time < now + _FORESIGHT:
            phase = programme[phase][2]
            duration, states, _ = programme[phase]
            yield time, states[link.signal]
            time += duration

    def _programme(self, light: str) -> list[tuple[float, str, int]] | None:
        """The duration, the states and the successor of each phase, if the times are fixed."""
        key = light, libsumo.trafficlight.getProgram(light)
        if key not in self._programmes:
            self._programmes[key] = None
            for logic in libsumo.trafficlight.getAllProgramLogics(light):
                if logic.programID == key[1] and logic.type == _FIXED_TIME:
                    phases = logic.phases
                    self._programmes[key] = [
                        (phase.duration, phase.state, max(phase.next[:1] or [(number + 1) % len(phases)]))
                        for number, phase in enumerate(phases)
                    ]
        return self._programmes[key]
