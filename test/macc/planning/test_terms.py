import math
import pickle

import numpy as np
import pytest
from macc.driving import Drive

from bipm_mpc import Controller, Planner, Route, Section, Term, UserError, load_params
from bipm_mpc.config.describe import is_for_other_nodes, spec
from bipm_mpc.config.files import save_params
from bipm_mpc.macc.planning.road.plugins import installed_terms
from bipm_mpc.macc.planning.road.terms import BUILT_IN


class Cap(Term):
    """Its parameter is a plain default, and it freezes a shared one into its factors."""

    class Params(Section):
        fault: str = ""

    def build(self, graph, stages):
        if self.params.fault == "build":
            graph.inequality(lambda v: v if v > 0 else 0, stages.speed[1])
        if self.params.fault == "unused variable":
            graph.variable("idle")
        self.weight = graph.parameter("speed")
        for speed in stages.speed[1:]:
            graph.cost(lambda v, wanted: v - wanted, speed, 10 * stages.params.time_gap, weight=self.weight)

    def update(self, tick):
        fault = self.params.fault if tick.speed > 14.0 else ""
        if fault == "raise":
            raise KeyError("no\nluck")
        tick.write(self.weight, {"nan": math.nan, "inf": math.inf, "negative": -1.0}.get(fault, 50.0))


class Battery(Term):
    """It counts the ticks, reads a named input, and has a variable of its own."""

    class Params(Section):
        reserve: float = 0.2

    inputs = {"charge": math.nan, "heat": 20.0}  # noqa: RUF012

    def build(self, graph, stages):
        self.ticks, self.mass = [], stages.params.vehicle.mass
        self.spare = graph.parameter("wanted")
        graph.cost(lambda spare, wanted: spare - wanted, graph.variable("spare"), self.spare)

    def update(self, tick):
        self.ticks.append(tick)
        tick.write(self.spare, tick.inputs["charge"] - self.params.reserve)

    def reset(self):
        self.ticks = []


@pytest.fixture(scope="module", autouse=True)
def offered(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (site / "offers-1.dist-info").mkdir()
    (site / "offers-1.dist-info/METADATA").write_text("Name: offers\nVersion: 1\n")
    (site / "offers-1.dist-info/entry_points.txt").write_text(
        f"[bipm_mpc.terms]\ncap = {__name__}:Cap\nmissing = nowhere:Term\n"
        f"battery = {__name__}:Battery\n"
        f"other = math:pi\ngap = {__name__}:Cap\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        installed_terms.cache_clear()
        yield
    installed_terms.cache_clear()


def with_term(name, **values):
    return load_params(None, {"terms": [name], **{f"{name}.{key}": value for key, value in values.items()}})


def test_the_installed_example_limits_the_power_to_a_live_parameter(example_term):
    controller = Controller(with_term("power_limit", power=15_000))
    drive = Drive(controller, 12.0)
    for power in (15_000, 24_000):
        controller.adopt(controller.prepare(controller.params.updated({"power_limit.power": power})))
        run = drive.run(5)
        assert (run.force * run.speed)[-20:] == pytest.approx(power, rel=0.02)
        assert controller.limiting_term() == controller.explain().limiting == "power_limit"
        assert "power 0" in controller.explain()["power_limit"].active


def test_a_terms_parameters_are_stored_checked_and_pickled_like_ours(example_term, tmp_path):
    params = with_term("power_limit", power="2e4")
    save_params(params, tmp_path / "saved.yaml")
    assert load_params(tmp_path / "saved.yaml") == pickle.loads(pickle.dumps(params)) == params
    assert params["power_limit.power"] == params.power_limit.power == 20_000.0
    assert params.updated({"terms": []}) == load_params()
    with pytest.raises(UserError, match=r"power_limit\.power' must be a number \(1000"):
        params.updated({"power_limit.power": 5})
    with pytest.raises(UserError, match=r"did you mean 'power_limit\.power'"):
        params.updated({"power_limit.powr": 5})
    with pytest.raises(UserError, match="list that in 'terms'"):
        load_params(None, {"power_limit.power": 2e4})


def test_a_file_with_little_but_a_terms_parameters_is_ours(example_term, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("cruise:\n  ros__parameters:\n    power_limit: {power: 9000}\n    terms: [power_limit]\n")
    assert load_params(path).power_limit.power == 9000.0


@pytest.mark.parametrize(
    ("names", "said"),
    [
        ("cop", "'cop' is unknown.*did you mean 'cap'"),
        ("os.path", "'os.path' is unknown"),
        ("missing", "'missing' cannot be loaded: No module"),
        ("other", "'other' cannot be loaded: it must be a subclass"),
        ("gap", "'gap'.*its name is taken"),
        ("safe_gap", "'safe_gap' is built in"),
        ("[cap, cap]", "'cap' is listed twice"),
    ],
)
def test_a_term_that_cannot_be_had_is_refused_by_name(names, said):
    with pytest.raises(UserError, match=said):
        load_params(None, {"terms": names})


@pytest.mark.parametrize("fault", ["build", "unused variable"])
def test_a_term_that_does_not_build_is_refused_by_name(fault):
    with pytest.raises(UserError, match=r"term.*cap.* not (build|compile)"):
        Controller(with_term("cap", fault=fault))


@pytest.mark.parametrize("fault", ["raise", "nan", "inf", "negative"])
def test_a_term_that_fails_on_a_tick_gives_the_fallback_until_it_recovers(fault):
    run = Drive(Controller(with_term("cap", fault=fault)), 15.0).run(1.5)
    first = run.commands[0]
    assert (first.mode, first.traction) == ("fallback", 0.0)
    assert first.reason.startswith("the term 'cap'") and "\n" not in first.reason
    assert "cruise" in run.modes


def test_a_shared_parameter_that_a_term_froze_still_changes_live():
    controller = Controller(with_term("cap"))
    drive = Drive(controller, 15.0)
    assert drive.run(10).speed[-1] == pytest.approx(15.8, abs=0.5)
    controller.adopt(controller.prepare(controller.params.updated({"time_gap": 1.2})))
    assert drive.run(10).speed[-1] == pytest.approx(12.0, abs=0.5)


def test_the_order_of_the_terms_does_not_matter(monkeypatch):
    def forces():
        plan = Planner(load_params()).solve(20.0, 45.0, 400.0, 0.0, [15.0, 10.0, 5.0])
        return plan.traction - plan.brake

    usual = forces()
    monkeypatch.setattr("bipm_mpc.macc.planning.road.problem.BUILT_IN", dict(reversed(BUILT_IN.items())))
    assert np.abs(forces() - usual).max() < 0.01


def test_asking_about_names_does_not_scan_the_installed_packages_again(monkeypatch):
    assert spec("cap.fault").default == "" and "cap" in installed_terms()
    monkeypatch.setattr("bipm_mpc.macc.planning.road.plugins.entry_points", None)
    assert spec("cap.fault").default == "" and is_for_other_nodes("use_sim_time")
    assert not is_for_other_nodes("time_gap")


def ticks_of(controller):
    return controller.planner._formulation._problem.terms["battery"].ticks


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        ({"road.jerk_weight": 0.5}, True),
        ({"solver.backend": "pd"}, True),
        ({"vehicle.max_traction": 6000}, True),
        ({"battery.reserve": 0.3}, False),
        ({"vehicle.mass": 1600}, False),
        ({"horizon": 14}, False),
    ],
)
def test_a_term_keeps_its_state_through_a_change_of_what_it_does_not_read(change, is_kept):
    controller = Controller(with_term("battery"))
    drive = Drive(controller, 12.0)
    drive.run(0.5, inputs={"charge": 0.9})
    for changes in (change, {"road.gap_weight": 0.001}):
        prepared = controller.prepare(controller.params.updated(changes))
        drive.run(0.1)
        controller.adopt(prepared)
    drive.run(0.1, inputs={"charge": 0.7})
    assert len(ticks_of(controller)) == (8 if is_kept else 2)
    assert controller.term_values() == {
        "battery.spare": pytest.approx(0.7 - controller.params.battery.reserve)
    }


def test_a_term_knows_the_clock_its_inputs_and_the_last_plan():
    controller = Controller(with_term("battery"))
    drive = Drive(controller, 12.0)
    drive.clock_offset = 50.0
    assert drive.run(0.1).commands[0].reason == "the terms' input 'charge' has no value"
    plans = [command.plan for command in drive.run(3, inputs={"charge": 0.5}).commands]
    first, last = ticks_of(controller)[0], ticks_of(controller)[-1]
    assert (first.previous, last.now, last.inputs) == (None, 53.0, {"charge": 0.5, "heat": 20.0})
    assert last.previous.speeds == pytest.approx(
        np.interp(plans[-1].times + 0.1, plans[-2].times, plans[-2].speeds)
    )
    assert list(last.previous.traction[2:]) == list(plans[-2].traction[2:])


def test_a_term_gets_a_grade_for_each_stage_of_a_route_though_it_is_level():
    controller = Controller(load_params(None, {"terms": "battery"}))
    drive = Drive(controller, 15.0)
    drive.run(0.1, inputs={"charge": 0.5})
    drive.run(0.1, route=Route(drive.now, [0.0, 900.0], grade=[0.0, 0.05]))
    shapes = [(np.shape(tick.scene.grade), np.shape(tick.scene.speed_limit)) for tick in ticks_of(controller)]
    assert shapes == [((), ()), ((12,), ())]
