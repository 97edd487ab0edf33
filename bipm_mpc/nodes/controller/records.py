"""A tick as its status, detail and safety. What goes in comes back exactly through traces/bags/ticks.py."""

import math
from array import array

from std_msgs.msg import Header

from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Command, Ego, Lead, Objects, Unreadable
from bipm_mpc.messages.own import time_of
from bipm_mpc.msg import (
    ChosenObject,
    ControllerDetail,
    ControllerSafety,
    ControllerStatus,
    ControllerTerms,
    ForceCommand,
    LeadState,
)
from bipm_mpc.nodes.controller.driver import Acts
from bipm_mpc.nodes.controller.inputs import Sensed
from bipm_mpc.nodes.support import convert
from bipm_mpc.traces.views import PATH_DISTANCES

_TICKS_BETWEEN_ROUTES = 10


class RouteReminder:
    """Repeats the route in force, for a recorder that started after it came."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._told_on = 0

    def add_to(self, detail: ControllerDetail) -> None:
        if detail.has_route:
            self._told_on = detail.tick
        elif detail.tick - self._told_on >= _TICKS_BETWEEN_ROUTES:
            self._told_on = detail.tick
            if route := self._controller.route_ahead(time_of(detail)):
                detail.route = convert.route_message(route, detail.header)


def detail_of(
    header: Header, sensed: Sensed, acts: Acts, command: Command, controller: Controller
) -> ControllerDetail:
    ego, lead = sensed.ego, sensed.lead
    detail = ControllerDetail(
        header=header,
        resume=acts.resume,
        accelerator=acts.accelerator,
        fault=acts.fault,
        ego_fault=ego.reason if isinstance(ego, Unreadable) else "",
        speed=float(command.speed),
        active_set_speed=float(controller.set_speed),
        limiting_term=controller.limiting_term(),
        warning="; ".join(filter(None, (command.warning, sensed.warning))),
        **convert.optional_fields(
            set_speed=acts.set_speed,
            yaw_rate=ego.yaw_rate if isinstance(ego, Ego) else None,
            lead_acceleration=lead.acceleration if isinstance(lead, Lead) else None,
            lead_id=command.lead_id,
        ),
    )
    for item in controller.chosen():
        numbers = {name: float(getattr(item, name)) for name in ("x", "y", "speed", "start", "end")}
        detail.chosen.append(ChosenObject(track_id=int(item.track_id), **numbers))
    if isinstance(lead, Objects):
        detail.has_objects = True
        detail.objects = convert.objects_message(lead, convert.header_at(sensed.lead_stamp, header.frame_id))
        detail.path = array("f", controller.path(PATH_DISTANCES).tolist())
    elif isinstance(lead, Unreadable):
        detail.lead_fault = lead.reason
    elif lead is not None:
        detail.lead_is_range_only = lead.speed is None
    if sensed.route is not None:
        detail.has_route, detail.route = True, sensed.route
    return detail


def status_of(
    sensed: Sensed, detail: ControllerDetail, command: Command, message: ForceCommand
) -> ControllerStatus:
    status = ControllerStatus(header=detail.header, tick=detail.tick, command=message, reason=command.reason)
    frame = detail.header.frame_id
    if sensed.ego is not None:
        status.has_ego = True
        ego = sensed.ego if isinstance(sensed.ego, Ego) else Ego(sensed.ego.stamp, math.nan)
        status.ego = convert.ego_message(ego, convert.header_at(sensed.ego_stamp, frame))
    if sensed.lead is not None:
        status.has_lead = True
        status.lead = _lead_state(sensed, detail, convert.header_at(sensed.lead_stamp, frame))
    if command.plan is not None:
        convert.add_plan(status, command.plan)
    return status


def safety_of(
    message: ForceCommand, tick: int, sensed: Sensed, command: Command, controller: Controller
) -> ControllerSafety:
    return ControllerSafety(
        header=message.header,
        tick=tick,
        stopping_margin=float(command.stopping_margin),
        stop_limit=float(command.stop_limit),
        speed=float(sensed.ego.speed) if isinstance(sensed.ego, Ego) else math.nan,
        faults=[fault.value for fault in command.faults],
        take_over=bool(command.take_over),
        held_back=command.held_back,
        guarded=bool(command.guarded),
        **convert.optional_fields(sight=sensed.lead.sight if isinstance(sensed.lead, Lead) else None),
        command=message,
        brake_gain=float(controller.brake_gain),
        slope_load=float(controller.slope_load),
    )


def terms_of(header: Header, tick: int, sensed: Sensed, controller: Controller) -> ControllerTerms:
    variables = controller.term_values()
    return ControllerTerms(
        header=header,
        tick=tick,
        input_names=list(sensed.term_inputs),
        inputs=array("d", sensed.term_inputs.values()),
        variable_names=list(variables),
        variables=array("d", variables.values()),
    )


def _lead_state(sensed: Sensed, detail: ControllerDetail, header: Header) -> LeadState:
    """Of objects, it is the one that we follow. A speed that was not measured is our estimate."""
    lead = sensed.lead
    followed = next((item for item in detail.chosen if item.track_id == detail.lead_id), None)
    speed = followed.speed if followed else 0.0
    if isinstance(lead, Lead):
        state = convert.lead_message(lead, header)
        state.speed = speed if lead.speed is None else state.speed
        return state
    if isinstance(lead, Objects) and followed:
        return convert.lead_message(Lead(lead.stamp, followed.x, speed, followed.track_id), header)
    return LeadState(header=header, gap=math.inf if isinstance(lead, Objects) else math.nan)
