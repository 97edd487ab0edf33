"""Runs a scenario in SUMO, with its chosen vehicles under our controller or under a model of SUMO's."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import libsumo

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.sumo.fleet import Fleet
from bipm_mpc.sim.sumo.network import Lane, read_lanes
from bipm_mpc.sim.sumo.observer import Observer
from bipm_mpc.sim.sumo.outcome import MODELS, OURS, TrafficOutcome
from bipm_mpc.sim.sumo.scenario import TrafficScenario
from bipm_mpc.sim.sumo.session import diverted_to, running
from bipm_mpc.sim.sumo.traffic import SumoTraffic

Progress = Callable[[float], None]


def run_all(
    scenario: TrafficScenario,
    params: Params,
    seeds: Sequence[int],
    out: Path,
    progress: Progress | None = None,
    models: Sequence[str] = MODELS,
    has_first: bool = True,
    spares: list[Controller] | None = None,
) -> Iterator[TrafficOutcome]:
    """Our first run writes the scenario's outputs where it names them, and every other one under `out`.

    `progress` is told how many seeds are done. Without `has_first`, that first run is another caller's.
    `spares` keeps the controllers for a later call with the same scenario and parameters.
    """
    spares = [] if spares is None else spares
    lanes: dict[str, Lane] = {}
    for done, seed in enumerate(seeds):
        is_first = has_first and not done
        for model in models:
            options, twins = {"seed": str(seed), **scenario.timing(params.tick)}, {}
            with ExitStack() as stack:
                if not is_first or model != OURS:
                    options |= stack.enter_context(diverted_to(out / "sumo" / f"{model}-{seed}"))
                if model != OURS:
                    file = Path(stack.enter_context(TemporaryDirectory()), "types.add.xml")
                    twins = scenario.definitions.write_twins(scenario.types, model, file)
                    options["additional-files"] = ",".join(map(str, [*scenario.additional_files, file]))
                stack.enter_context(running(scenario.config, options))
                lanes = lanes or read_lanes(scenario.net_file)
                run = _Run(scenario, params, model, seed, twins, lanes, spares)
                for share in run.steps():
                    if progress and model == OURS:
                        progress(done + share)
            if is_first and not any(trip.is_chosen for trip in run.outcome.trips.values()):
                raise UserError(
                    f"no vehicle of type '{', '.join(scenario.types)}' set off in {scenario.config}"
                )
            yield run.outcome


class _Run:
    def __init__(
        self,
        scenario: TrafficScenario,
        params: Params,
        model: str,
        seed: int,
        twins: dict[str, str],
        lanes: dict[str, Lane],
        spares: list[Controller],
    ) -> None:
        step = libsumo.simulation.getDeltaT()
        self._steps_a_tick = max(int(params.tick / step + 1e-6), 1)
        self.outcome = TrafficOutcome(model, seed, round(self._steps_a_tick * step, 3))
        self._types, self._twins = scenario.types, twins
        self._traffic, self._observer = SumoTraffic(lanes), Observer(self.outcome, lanes)
        self._fleet = Fleet(scenario, params.updated({"tick": self.outcome.tick}), self._traffic, spares)

    def steps(self) -> Iterator[float]:
        """Yields about what share is done, after each tick."""
        simulation, fleet = libsumo.simulation, self._fleet
        begin, end = simulation.getTime(), simulation.getEndTime()
        now, phase = begin, 0
        for name in libsumo.vehicle.getIDList():  # from a saved state
            self._admit(name, now)
        while now < end if end >= 0.0 else simulation.getMinExpectedNumber():
            if phase == 0:
                self._observer.sample()
                if self.outcome.model == OURS:
                    self._traffic.advance(now)
                    fleet.tick(self._observer.chosen)
                left, seen = simulation.getMinExpectedNumber(), len(self.outcome.trips)
                yield (now - begin) / (end - begin) if end >= 0.0 else seen / (seen + left)
            fleet.move((phase + 1) / self._steps_a_tick)
            libsumo.simulationStep()
            now, phase = simulation.getTime(), (phase + 1) % self._steps_a_tick
            arrived = simulation.getArrivedIDList()
            for name in simulation.getDepartedIDList():
                if name not in arrived:
                    self._admit(name, now)
            for name in arrived:
                self._observer.arrive(name, now)
                self._traffic.forget(name)
            for name in (*arrived, *simulation.getStartingTeleportIDList()):
                fleet.release(name)
            self._observer.watch(now)
        fleet.release_all()
        self.outcome.overruled = fleet.overruled

    def _admit(self, name: str, now: float) -> None:
        """Under every model, a chosen vehicle keeps to the limits, and enters within them."""
        vehicle = libsumo.vehicle
        kind = vehicle.getTypeID(name).removesuffix(f"@{name}")
        self._observer.depart(name, now, kind in self._types)
        if kind not in self._types:
            return
        factor = min(vehicle.getSpeedFactor(name), 1.0)
        if self._twins:
            vehicle.setType(name, self._twins[kind])
        elif vehicle.getActionStepLength(name) > libsumo.simulation.getDeltaT():
            libsumo.vehicletype.setActionStepLength(kind, libsumo.simulation.getDeltaT())
        vehicle.setSpeedFactor(name, factor)
        if 0.0 <= vehicle.getAllowedSpeed(name) < vehicle.getSpeed(name):
            vehicle.setPreviousSpeed(name, vehicle.getAllowedSpeed(name), 0.0)
