"""All that the controller is told of the car and the road on a tick."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from bipm_mpc.errors import UserError
from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Ego, Unreadable
from bipm_mpc.messages.motion import Motion
from bipm_mpc.msg import Route
from bipm_mpc.nodes.controller.ego_input import EgoInput
from bipm_mpc.nodes.controller.feeds import Feed
from bipm_mpc.nodes.controller.lead_input import Ahead, LeadInput
from bipm_mpc.nodes.controller.route_file import RouteFile
from bipm_mpc.nodes.controller.route_input import RouteInput
from bipm_mpc.nodes.controller.term_inputs import TermInputs
from bipm_mpc.nodes.support.parameters import SchemaNode
from bipm_mpc.traces.routes.course import Course

Value = TypeVar("Value", Ego, Ahead)


@dataclass
class Sensed:
    """The stamps are those of `ego` and `lead`, in whole nanoseconds. `route` is only ever a new one."""

    ego: Ego | Unreadable | None
    ego_stamp: int
    lead: Ahead | None
    lead_stamp: int
    warning: str = ""
    route: Route | None = None
    term_inputs: dict[str, float] = field(default_factory=dict)


class Inputs:
    def __init__(
        self, node: SchemaNode, controller: Controller, on_message: Callable[[], None], course: Course | None
    ) -> None:
        self._node = node
        self._controller = controller
        motion = Motion()
        self._ego, self._lead = EgoInput(node, motion, on_message), LeadInput(node, motion, on_message)
        self.ego, self.lead = self._ego.feed, self._lead.feed
        self._ego_feeds = [self.ego, *self._ego.extras.values()]
        self._lead_feeds = [self.lead, self._lead.speed_feed, self._ego.pose]
        self._terms = TermInputs(node, controller.planner.inputs)
        self.feeds = self._ego_feeds + self._lead_feeds + self._terms.feeds
        if course and (node.params.inputs.route.topic or node.params.node.lockstep):
            other = "node.lockstep" if node.params.node.lockstep else "inputs.route.topic"
            raise UserError(f"give the controller a route's file or {other}, not both")
        self.route = RouteFile(node, motion, course) if course else RouteInput(node, motion, on_message)

    def speed(self) -> float:
        """Ours, as last measured."""
        ego = self._ego.current(0)
        return ego.speed if ego else math.nan

    def take(self, now: int, resume: bool) -> Sensed:
        """Call once on each tick."""
        self._lead.note_tick(now)
        sensed = self._current(now)
        sensed.route = self.route.take(now, resume)
        sensed.warning, sensed.term_inputs = self.route.warning, self._terms.values()
        return sensed

    def lack(self) -> str:
        """What was configured and is missing, of the inputs that the controller could drive without."""
        return self.route.fault() or self._terms.fault() or self._ego.lack()

    def counts(self) -> list[int]:
        """The messages so far, of each input that a plant in lockstep sends on every step."""
        routes = [self.route.count] if self._node.params.plant.reports_route else []
        return [self.ego.count, self.lead.count, *routes]

    def fault(self, now: int) -> str:
        """Why the controller could not drive on these inputs, with their topics; empty if it could."""
        sensed = self._current(now)
        fault = self._controller.input_fault(now / 1e9, sensed.ego, sensed.lead)
        # The reason why a message is unreadable names its topic already.
        if not fault or any(
            isinstance(one, Unreadable) and one.reason in fault for one in (sensed.ego, sensed.lead)
        ):
            return fault
        needed = [self.ego] if self._lead.is_silently_clear else [self.ego, self.lead]
        # The controller names a whole input, not one of its values, if that is absent or out of date.
        if absence := "; ".join(source.absence() for source in needed if source.name in fault):
            return absence
        return f"{fault} (input from {' and '.join(source.topic for source in needed)})"

    def _current(self, now: int) -> Sensed:
        ego = self._ego.current(now)
        lead, lead_stamp = self._lead.current()
        if ego and ego.yaw_rate is None and self._lead.yaw_rate is not None:
            ego = replace(ego, yaw_rate=self._lead.yaw_rate)
        ego_stamp = self.ego.last.stamp if self.ego.last else 0
        return Sensed(
            _unless_mixed(ego, self._ego_feeds, now),
            ego_stamp,
            _unless_mixed(lead, self._lead_feeds, now),
            lead_stamp,
        )


def _unless_mixed(value: Value | None, feeds: list[Feed], now: int) -> Value | Unreadable | None:
    rivalry = "; ".join(filter(None, (feed.rivalry(now) for feed in feeds)))
    return Unreadable(value.stamp, rivalry) if value is not None and rivalry else value
