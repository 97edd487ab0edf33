"""A user's program, as the manual of 0.2.0 would have it written. It runs in a copy of this folder."""

from bipm_mpc import (
    Controller,
    Ego,
    Lead,
    Mode,
    Objects,
    Planner,
    Route,
    Stop,
    TrackedObject,
    UserError,
    __version__,
    load_params,
)
from bipm_mpc.config.files import save_params
from bipm_mpc.evaluation.results import read_run
from bipm_mpc.graph import Graph, replay_dump
from bipm_mpc.macc.cautions import cautions
from bipm_mpc.traces.lead import load_lead
from bipm_mpc.traces.options import ReadOptions

assert __version__

params = load_params(["every_parameter.yaml", "eco"], {"time_gap": "1.8"})
save_params(params, "saved.yaml")
assert load_params("saved.yaml") == params and params["time_gap"] == params.time_gap == 1.8
try:
    params.updated({"horizon": 0})
except UserError:
    pass
else:
    raise AssertionError("a horizon of 0 was taken")

controller = Controller(params)
for tick in range(10):
    now = tick / 10
    command = controller.step(now, Ego(now, speed=15.0), Lead(now, gap=24.0 - 4 * now, speed=11.0))
assert command.brake > 0 == command.traction and command.acceleration < 0 and command.reason == ""
assert len(command.plan.times) == len(command.plan.gaps) == params.horizon
controller.adopt(controller.prepare(params.updated({"solver.backend": "pd"})))
assert controller.step(1.0, Ego(1.0, 15.0), Lead(1.0, 20.0, 11.0), engaged=False).mode is Mode.DISENGAGED

paper = load_params("paper", {"horizon": 6})
plan = Planner(paper).solve(10.0, 15.0, 200.0, 0.0, [8.0] * 7)
assert plan.status == "solved" and plan.iterations > 0 and plan.speeds[-1] < 10.0
assert not list(cautions(load_params()))

controller = Controller(load_params("every_parameter.yaml", {"vehicle.interface": "pedals"}))
road = Route(stamp=0.0, distance=[0, 300, 1500], speed_limit=[25, 13.9, 13.9], stops=[Stop(450, end=30.0)])
for tick in range(10):
    now = tick / 10
    seen = Objects(now, [TrackedObject(30.0 - 4 * now, 0.0, 11.0, track_id=7)])
    command = controller.step(now, Ego(now, 15.0), seen, route=None if tick else road)
assert command.lead_id == 7 and command.brake_pedal > 0 == command.accelerator_pedal

graph = Graph()
point, wish = graph.variable("point", 2), graph.parameter("wish", 2)
graph.cost(lambda point, wish: point - wish, point, wish)
graph.inequality(lambda point: point[0] + point[1] - 2, point, name="wall")
for result in (graph.compile(backend="pd").solve({"wish": [3, 1]}), replay_dump("solve.json")):
    assert abs(result["point"] - [2, 0]).max() < 1e-5 and result.multipliers["wall"] > 0

log, metrics = read_run("run")
assert log["speed_mps"].max() == metrics["max_speed_mps"] and set(log["solver_status"]) == {"solved"}
assert abs(load_lead("lead.csv", ReadOptions(speed_column="speed_kmh")).speed[0] - 45 / 3.6) < 1e-9
