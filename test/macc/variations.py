"""Seeded variations on the built-in manoeuvres: other speeds, gaps, grades and noise."""

from random import Random

from bipm_mpc.sim.manoeuvre import Manoeuvre
from bipm_mpc.sim.scenario import scenario_of

CALM = {"safe_gap": True, "comfort": True}


def stop(u):
    speed = u(3, 22)
    gap = 12 + speed * u(1.5, 5) + speed**2 / 4
    leads = [{"gap": gap, "speed": 0}]
    return {
        "duration": 40,
        "speed": speed,
        "set_speed": speed,
        "grade": u(-0.08, 0.1),
        "leads": leads,
        "expect": {**CALM, "one_stop": True, "max_rollback": 0.1},
    }


def lead_stops(u):
    speed = u(4, 30)
    leads = [{"speed": [[10, speed], [10 + speed / u(0.7, 2.5), 0]]}]
    return {
        "duration": leads[0]["speed"][1][0] + 15,
        "speed": speed,
        "grade": u(-0.06, 0.06),
        "leads": leads,
        "expect": {**CALM, "one_stop": True},
    }


def standstill(u):
    leads = [{"gap": u(4, 7), "speed": 0}]
    sensing = {"gap_noise": u(0.1, 0.25), "lead_speed_noise": u(0.1, 0.25)}
    return {
        "duration": 60,
        "speed": 0,
        "grade": u(-0.12, 0.12),
        "leads": leads,
        "sensing": sensing,
        "expect": {"max_travel": 0.05},
    }


def lead_inches(u):
    roll, length = u(0.5, 6), u(2.5, 6)
    leads = [{"gap": u(5, 6.5), "speed": [[3, 0], [3 + length / 2, 2 * roll / length], [3 + length, 0]]}]
    return {"duration": 20, "speed": 0, "leads": leads, "expect": CALM}


def lead_leaves(u):
    speed, start = u(8, 20), u(1, 5)
    leads = [{"gap": u(5, 6.5), "speed": [[start, 0], [start + speed / u(1, 1.8), speed]]}]
    return {
        "duration": u(30, 50),
        "speed": 0,
        "leads": leads,
        "expect": {**CALM, "keeps_up": True, "sets_off": {"after": start, "within": 2}},
    }


def hill(u):
    speed = u(4, 25)
    return {
        "duration": 40,
        "speed": speed,
        "set_speed": speed,
        "grade": u(-0.12, 0.12),
        "expect": {"settles": {"speed": speed, "after": 25}, "max_speed": speed + 1},
    }


def hill_start(u):
    leads = [{"gap": u(30, 60), "speed": [[30, 0], [30 + 8 / u(0.8, 2), 8]]}]
    return {
        "duration": 45,
        "speed": u(4, 10),
        "set_speed": 10,
        "grade": u(-0.1, 0.14),
        "leads": leads,
        "expect": {"safe_gap": True, "max_rollback": 0.1, "sets_off": {"after": 30, "within": 2}},
    }


def start_on_an_unknown_hill(u):
    leads = [{"gap": 6, "speed": [[3, 0], [3 + 8 / u(0.8, 1.5), 8]]}]
    expect = {"safe_gap": True, "max_rollback": 0.15, "sets_off": {"after": 3, "within": 3.5}}
    return {"duration": 20, "speed": 0, "grade": u(-0.1, 0.1), "leads": leads, "expect": expect}


def cut_in_faster(u):
    speed = u(10, 35)
    leads = [{"appears": 5, "gap": u(6, 15), "speed": speed + u(2, 6)}]
    return {
        "duration": 20,
        "speed": speed,
        "set_speed": speed,
        "leads": leads,
        "expect": {"max_deceleration": 1},
    }


def cut_in_slower(u):
    speed, closing = u(10, 35), u(0, 7)
    leads = [{"appears": 5, "gap": 6 + closing * u(1.3, 3), "speed": speed - closing}]
    return {"duration": 25, "speed": speed, "set_speed": speed, "leads": leads}


def lead_brakes(u):
    speed, start = u(8, 36), u(1, 15)
    leads = [{"speed": [[start, speed], [start + speed / u(4, 6.5), 0]]}]
    return {"duration": 32, "speed": speed, "leads": leads, "expect": {"one_stop": True}}


def standing_car(u):
    speed = u(15, 38)
    leads = [{"appears": 3, "gap": 8 + 0.6 * speed + speed**2 / u(8, 12), "speed": 0}]
    return {"duration": 25, "speed": speed, "set_speed": speed, "leads": leads}


def slow_truck(u):
    speed = u(20, 38)
    leads = [{"appears": 3, "gap": u(120, 200), "speed": speed - u(5, 17)}]
    return {"duration": 40, "speed": speed, "set_speed": speed, "leads": leads, "expect": CALM}


def lead_turns_off(u):
    speed = u(3, 25)
    wanted = speed + u(2, 12)
    leads = [{"speed": speed, "leaves": 8}]
    return {
        "duration": 40,
        "speed": speed,
        "set_speed": wanted,
        "leads": leads,
        "expect": {"comfort": True, "settles": {"speed": wanted, "after": 33}, "max_speed": wanted + 0.5},
    }


def inputs_lost(u):
    speed, end = u(8, 33), 8 + u(2.5, 5)
    slows = {"start": 8, "end": end, "deceleration": 0.5}
    return {
        "duration": 110,
        "speed": speed,
        "leads": [{"speed": speed}],
        "sensing": {"dropouts": [[8, end]]},
        "expect": {
            "safe_gap": True,
            "slows": slows,
            "settles": {"speed": speed, "after": 100, "tolerance": 0.5},
        },
    }


def waves(u):
    speed, period = u(8, 33), 2 ** u(2, 6.5)
    leads = [{"speed": speed, "swing": {"amplitude": u(0.5, 2), "period": period}}]
    return {
        "duration": 60 + 1.2 * period,
        "speed": speed,
        "leads": leads,
        "expect": {"safe_gap": True, "damps": {"after": 60, "ratio": 1.01}},
    }


KINDS = [
    stop,
    lead_stops,
    standstill,
    lead_inches,
    lead_leaves,
    hill,
    hill_start,
    start_on_an_unknown_hill,
    cut_in_faster,
    cut_in_slower,
    lead_brakes,
    standing_car,
    slow_truck,
    lead_turns_off,
    inputs_lost,
    waves,
]


def variation(kind, seed, **noise):
    content = kind(Random(f"{kind.__name__} {seed}").uniform)
    content["sensing"] = {"seed": seed, **noise, **content.get("sensing", {})}
    return scenario_of(Manoeuvre.model_validate(content), f"{kind.__name__} {seed}")
