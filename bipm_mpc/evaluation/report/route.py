"""The plots of a run against distance along its route."""

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.page import Chart, Line, Panel
from bipm_mpc.evaluation.page.charts import BLUE, GREEN, GREY, ORANGE, PINK, RED
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.evaluation.scoring.motion import top_speed
from bipm_mpc.evaluation.scoring.route import places
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.runlog import RunLog


def route_chart(log: RunLog, course: Course, params: Params) -> Chart:
    place, distance = places(log), course.distance
    limit = np.minimum(course.column("speed_limit"), top_speed(params))
    allowed = course.allowed_speed(params.comfort.lateral_acceleration, top_speed(params))
    lines = [Line("Limit", distance, limit, "steps", GREEN)]
    if (allowed < limit).any():
        lines.append(
            Line("Cornering speed", distance, np.where(allowed < limit, allowed, np.nan), "steps", ORANGE)
        )
    for name, marks, colour in (("Stop line", course.stops, RED), ("Light", course.lights, PINK)):
        if marks:
            lines.append(_uprights(name, np.array([mark[0] for mark in marks]), limit.max(), colour))
    lines.append(Line("Our car", place, log["speed_mps"], "line", BLUE))
    height = Line("Height", distance, course.height_at(distance), "line", GREY)
    panels = [Panel("Speed (m/s)", lines, 230), Panel("Height (m)", [height], 110)]
    return Chart(f"Along {course.name}", "Distance (m)", panels)


def _uprights(name: str, distances: Array, top: float, colour: str) -> Line:
    return Line(name, np.repeat(distances, 3), np.tile([0.0, top, np.nan], len(distances)), "dotted", colour)
