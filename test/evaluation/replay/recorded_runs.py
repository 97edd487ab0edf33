"""Bags of simulated runs, with the statuses and details that our node would have sent."""

import json
import math
from dataclasses import asdict

import numpy as np
from traces.bag_makers import message, write_bag

from bipm_mpc import Controller, load_params
from bipm_mpc.macc.signals import Objects
from bipm_mpc.messages.types import CONTROLLER_DETAIL, CONTROLLER_STATUS
from bipm_mpc.sim.world import World


def _optional(**values):
    known = {name: value for name, value in values.items() if value is not None}
    return known | {f"has_{name}": True for name in known}


def _object(seen):
    optional = {name: asdict(seen)[name] for name in ("speed", "lateral_speed", "width", "track_id")}
    return message("bipm_mpc/msg/TrackedObject", {"x": seen.x, "y": seen.y, **_optional(**optional)})


def _route(route):
    fields = {"has_route": True, "route.header.stamp": route.stamp, "route.stops": []}
    for name in ("distance", "speed_limit", "grade", "curvature"):
        if getattr(route, name) is not None:
            fields[f"route.{name}"] = np.array(getattr(route, name), float)
    for stop in route.stops:
        times = {name: getattr(stop, name) - route.stamp for name in ("start", "end")}
        finite = _optional(**{name: time for name, time in times.items() if math.isfinite(time)})
        fields["route.stops"].append(message("bipm_mpc/msg/StopLine", {"distance": stop.distance, **finite}))
    return fields


def records_of(scenario):
    params = scenario.apply(load_params())
    world, controller, told = World(scenario, params), Controller(params), None
    while not world.done:
        (now, ego, lead), before, controls = world.observe(), controller.params, world.controls
        command = world.ask(controller)
        tick, changed = {"header.stamp": now, "tick": world.index}, controller.params is not before
        status = tick | {"has_ego": True, "has_lead": True, "engaged": controls.engaged}
        status |= {"ego.header.stamp": ego.stamp, "ego.speed": ego.speed, "ego.grade": ego.grade}
        status |= {f"command.{name}": getattr(command, name) for name in ("traction", "brake")}
        status |= {"command.mode": command.mode.value, "parameters_changed": changed}
        if changed or world.index % 100 == 0:
            status["parameters"] = json.dumps(controller.params.flat())
        detail = tick | {"resume": controls.resume, "accelerator": controls.pushed is not None}
        detail |= _optional(yaw_rate=ego.yaw_rate) | (_route(world.route) if world.route is not told else {})
        if isinstance(lead, Objects):
            detail |= {"has_objects": True, "objects.header.stamp": lead.stamp}
            detail["objects.objects"] = [_object(seen) for seen in lead.objects]
        else:
            fields = {"header.stamp": lead.stamp, "gap": lead.gap, "speed": lead.speed or 0.0}
            status |= {
                f"lead.{name}": value for name, value in (fields | _optional(track_id=lead.track_id)).items()
            }
            detail["lead_is_range_only"] = lead.speed is None
        yield "/controller/status", CONTROLLER_STATUS, world.now, status
        yield "/controller/detail", CONTROLLER_DETAIL, world.now, detail
        told = world.route
        world.obey(command)


def bag_of(scenario, path):
    return write_bag(path, records_of(scenario))
