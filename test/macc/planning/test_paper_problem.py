"""The paper's problem through `Planner`, against PIQP on matrices that share no code with the graph."""

import json
import math

import numpy as np
import piqp
import pytest

from bipm_mpc import Planner, UserError, load_params
from bipm_mpc.evaluation.bench.forms.paper import PaperForm
from bipm_mpc.evaluation.bench.peers.sparse import Piqp
from bipm_mpc.evaluation.bench.ticks import SolveInputs
from bipm_mpc.macc.planning.paper.graph import paper_graph

CRUISING = {"speed": 12.5, "gap": 18.5, "last_traction": 250.0, "last_brake": 0.0, "lead_speeds": [11.9] * 7}


def paper(horizon=6, backend="bipm"):
    return load_params("paper", {"horizon": horizon, "min_speed": 0, "solver.backend": backend})


def random_ticks(horizon, count):
    rng = np.random.default_rng(horizon)
    for _ in range(count):
        speed = rng.uniform(0, 34) * (rng.random() < 0.8)
        lead = (
            speed
            + rng.normal(0, 4)
            + rng.normal(0, 1.5) * np.arange(horizon + 1).clip(max=rng.integers(1, 9))
        )
        gap = 4.5 + speed * rng.uniform(0.5, 2.5) + rng.choice([1, 10, 60]) * rng.uniform(-0.3, 1)
        traction, brake = rng.uniform(0, 5000, 2) * (rng.random(2) < 0.4)
        yield SolveInputs(
            speed, gap, traction, brake, lead.clip(min=0), rng.normal(0, 0.04) * (rng.random() < 0.5)
        )


def test_the_graph_has_the_papers_size():
    graph = paper_graph(paper(5))
    rows = {
        kind: sum(f.size for f in graph.factors.values() if f.kind == kind)
        for kind in ("equality", "inequality")
    }
    assert (sum(v.size for v in graph.variables.values()), rows) == (35, {"equality": 10, "inequality": 65})


@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
@pytest.mark.parametrize("horizon", [1, 2, 6, 13, 40])
def test_random_states_match_piqp(horizon, backend):
    params, ticks = paper(horizon, backend), list(random_ticks(horizon, 60))
    peer, planner, solved = Piqp(PaperForm(params), ticks[0], 1e-10), Planner(params), 0
    for k, tick in enumerate(ticks):
        if k % 2:
            planner.reset()
        verdict = peer.solve(*peer.prepare(tick))
        exact, plan = peer.read(verdict), planner.solve(*tick)
        if backend == "al" and plan.status == "max_iterations":
            continue
        assert plan.status == ("solved" if verdict == piqp.PIQP_SOLVED else "infeasible"), k
        if plan.solved:
            solved += 1
            assert (plan.traction[0], plan.brake[0]) == pytest.approx(
                (exact.traction, exact.brake), abs=0.05
            ), k
    assert 40 <= solved < 60


@pytest.mark.parametrize("cold", [True, False])
@pytest.mark.parametrize("backend", ["bipm", "pd", "al"])
@pytest.mark.parametrize("horizon", [3, 6, 20])
def test_the_reference_ticks(shared, horizon, backend, cold):
    lines = [json.loads(line) for line in (shared / "ticks" / f"n{horizon}.jsonl").read_text().splitlines()]
    planner, unsolved = Planner(paper(horizon, backend)), 0
    for k in np.random.default_rng(0).permutation(len(lines)):
        if cold:
            planner.reset()
        line, plan = lines[k], planner.solve(**lines[k]["tick"])
        if not line["feasible"]:
            assert str(plan.status) == "infeasible"
        elif plan.solved:
            assert (plan.traction[0], plan.brake[0]) == pytest.approx(
                (line["traction"], line["brake"]), abs=0.01
            )
            assert plan.speeds == pytest.approx(line["speeds"], abs=1e-4)
        else:
            unsolved += 1
    assert unsolved <= (0.1 * sum(line["feasible"] for line in lines) if backend == "al" else 0)


@pytest.mark.parametrize("backend", ["bipm", "pd"])
def test_standing_exactly_at_the_least_gap_is_feasible_and_a_hair_closer_is_not(backend):
    planner = Planner(paper(6, backend))
    plan = planner.solve(0.0, 4.5, 0.0, 0.0, [0.0] * 7)
    assert plan.solved
    assert plan.speeds == pytest.approx(np.zeros(6), abs=1e-6)
    assert planner.solve(0.0, 4.4999, 0.0, 0.0, [0.0] * 7).status == "infeasible"
    assert {"safety 0", "least speed 0"} <= set(planner.explain().conflict)


def test_grade_and_speed_limit_act_stage_by_stage_and_do_not_linger():
    planner = Planner(paper())
    flat = planner.solve(**CRUISING)
    grade, limit = np.array([0, 0.02, 0.05, -0.03, 0, 0.01]), [math.inf, 30, 30, 8, 8, 30]
    plan = planner.solve(**CRUISING, grade=grade, speed_limit=limit)
    before, slope = np.append(12.5, plan.speeds[:-1]), np.arctan(grade)
    resistance = 1537 * 9.81 * (np.sin(slope) + 0.0070857 * np.cos(slope)) + 20 * before
    assert plan.speeds == pytest.approx(before + (plan.traction - plan.brake - resistance) / 1639.04)
    assert plan.speeds[3:5] == pytest.approx([8, 8])
    assert planner.solve(**CRUISING).traction == pytest.approx(flat.traction, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"speed": math.nan}, "speed"),
        ({"gap": math.inf}, "gap"),
        ({"gap": None}, "gap"),
        ({"lead_speeds": [1.0] * 6}, r"lead_speeds.*\(7,\)"),
        ({"lead_speeds": [1.0] * 6 + [math.nan]}, "lead_speeds"),
        ({"grade": math.nan}, "grade"),
        ({"grade": [0.0] * 3}, "grade"),
        ({"speed_limit": math.nan}, "speed_limit"),
        ({"speed_limit": "fast"}, "speed_limit"),
    ],
)
def test_bad_input_is_named_and_spoils_nothing(change, name):
    planner = Planner(paper())
    expected = planner.solve(**CRUISING)
    with pytest.raises(UserError, match=name):
        planner.solve(**{**CRUISING, **change})
    assert planner.solve(**CRUISING).traction == pytest.approx(expected.traction, abs=1e-3)
