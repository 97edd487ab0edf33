"""Searches for parameters that lower energy and roughness, and break nothing that the start keeps.

Trials come from a seeded sampler, in batches of a fixed size. So the search does not depend on the number of
workers, and a resume asks for the same trials again and finds their runs in the journal.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, import_extra
from bipm_mpc.evaluation.checks.manoeuvres import CARS, with_car
from bipm_mpc.evaluation.checks.recorded_traffic import EQUAL_WITHIN
from bipm_mpc.evaluation.scoring.figures import ENERGY, ROUGHNESS, is_known, known_mean
from bipm_mpc.evaluation.search.cluster import Runner
from bipm_mpc.evaluation.search.comparison import delay, mean_ratio, reserve_used, worsening
from bipm_mpc.evaluation.search.jobs import Case, Job, Outcome, cases_of
from bipm_mpc.evaluation.search.space import Dimension
from bipm_mpc.sim.scenario import Scenario


@dataclass(frozen=True)
class Task:
    """What to tune, on what, and for how long."""

    start: Params
    dimensions: Sequence[Dimension]
    leads: Sequence[Case]
    held_out: Sequence[Case]
    manoeuvres: Sequence[Case]
    trials: int = 40
    batch: int = 4
    energy_share: float = 0.5
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.energy_share <= 1:
            raise UserError(f"--energy-share must be from 0 to 1, not {self.energy_share:g}")
        if not 0 <= self.seed < 2**32:
            raise UserError(f"--seed must be from 0 to {2**32 - 1}, not {self.seed}")
        tuned_on = {case.digest for case in (*self.leads, *self.manoeuvres)}
        for case in self.held_out:
            if case.digest in tuned_on:
                raise UserError(
                    f"the held-out lead {case.name} is also tuned on; choose another with --held-out"
                )

    @property
    def codes(self) -> set[str]:
        return {Job(case, self.start).code for case in (*self.leads, *self.held_out, *self.manoeuvres)}

    @property
    def runs(self) -> int:
        return (self.trials + 1) * (len(self.leads) + len(self.manoeuvres)) + 2 * len(self.held_out)


@dataclass(frozen=True)
class Trial:
    """Energy and roughness are mean ratios to the start. `excess` is how much worse it keeps the rules."""

    values: Mapping[str, Any]
    energy: float = math.nan
    roughness: float = math.nan
    score: float = math.nan
    excess: float = math.inf
    faults: Sequence[str] = ()
    not_possible: Sequence[str] = ()

    @property
    def admissible(self) -> bool:
        return self.excess <= 0 and is_known(self.score)


@dataclass
class Search:
    """Filled in as it runs, so that an interruption leaves what was finished. Trial 0 is the start."""

    task: Task
    trials: list[Trial] = field(default_factory=list)
    # For each held-out lead, the outcomes of the start and of the best trial.
    held_out: dict[str, tuple[Outcome, Outcome]] = field(default_factory=dict)

    @property
    def best(self) -> Trial:
        """Mending a fault of the start counts for more than any score."""
        candidates = [trial for trial in self.trials if trial.admissible]
        return min(candidates, key=lambda trial: (len(trial.faults), trial.score))

    def run(self, runner: Runner, earlier: Sequence[Mapping[str, Any]] = ()) -> None:
        """The `earlier` values, which other code scored, are the first trials."""
        task = self.task
        baseline = runner.run(self._jobs(task.start))
        start = self._judged({d.name: task.start[d.name] for d in task.dimensions}, baseline, baseline)
        if not start.admissible:
            reason = start.faults[0] if start.faults else "the car hardly speeds up behind these leads"
            raise UserError(f"the starting parameters cannot be scored: {reason}")
        self.trials.append(start)
        study = self._study(start, earlier)
        while (left := task.trials + 1 - len(self.trials)) > 0:
            self._run_batch(study, min(left, task.batch), runner, baseline)
        both = (task.start, task.start.updated(self.best.values))
        outcomes = runner.run([Job(case, params) for case in task.held_out for params in both])
        for case, before, after in zip(task.held_out, outcomes[::2], outcomes[1::2], strict=True):
            self.held_out[case.name] = before, after

    def _study(self, start: Trial, earlier: Sequence[Mapping[str, Any]]) -> Any:
        optuna = import_extra("optuna", "tune")
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        # A queued trial draws no random number, so the same seed would propose the earlier ones again.
        seed = (self.task.seed + len(earlier)) % 2**32
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=8))
        if all(start.values[d.name] in d for d in self.task.dimensions):
            study.enqueue_trial(start.values)
            _tell(study, self._ask(study)[0], start)
        for values in earlier:
            study.enqueue_trial(dict(values))
        return study

    def _ask(self, study: Any) -> tuple[Any, dict[str, Any]]:
        proposal = study.ask()
        return proposal, {dimension.name: dimension.suggest(proposal) for dimension in self.task.dimensions}

    def _run_batch(self, study: Any, size: int, runner: Runner, baseline: Sequence[Outcome]) -> None:
        asked = [self._ask(study) for _ in range(size)]
        jobs, refusals = {}, {}
        for index, (_, values) in enumerate(asked):
            try:
                jobs[index] = self._jobs(self.task.start.updated(values))
            except UserError as error:
                refusals[index] = Trial(values, faults=[str(error)])
        outcomes = iter(runner.run([job for own in jobs.values() for job in own]))
        for index, (proposal, values) in enumerate(asked):
            trial = refusals.get(index) or self._judged(
                values, [next(outcomes) for _ in jobs[index]], baseline
            )
            self.trials.append(trial)
            _tell(study, proposal, trial)

    def _jobs(self, params: Params) -> list[Job]:
        return [Job(case, params) for case in (*self.task.leads, *self.task.manoeuvres)]

    def _judged(
        self, values: Mapping[str, Any], outcomes: Sequence[Outcome], baseline: Sequence[Outcome]
    ) -> Trial:
        task = self.task
        pairs = list(zip(baseline, outcomes, strict=True))
        cases = list(zip((*task.leads, *task.manoeuvres), outcomes, strict=True))
        found = [f"{case.name}: {fault}" for case, outcome in cases for fault in outcome["faults"]]
        impossible = [case.name for case, outcome in cases if outcome.get("not_possible")]
        if any("crashed" in outcome for outcome in outcomes):
            return Trial(values, faults=found)
        behind_leads = pairs[: len(task.leads)]
        energy, roughness = (mean_ratio(behind_leads, key) for key in (ENERGY, ROUGHNESS))
        score = task.energy_share * energy + (1 - task.energy_share) * roughness
        excess = sum(worsening(*pair) for pair in pairs) + sum(reserve_used(*pair) for pair in behind_leads)
        excess += self._further_back(behind_leads) + sum(delay(*pair) for pair in behind_leads)
        return Trial(values, energy, roughness, score, excess, found, impossible)

    def _further_back(self, pairs: Sequence[tuple[Outcome, Outcome]]) -> float:
        """A bound on `time_gap` also bounds the gap that results, which soft weights could lengthen."""
        bounds = next((each for each in self.task.dimensions if each.name == "time_gap"), None)
        if bounds is None:
            return 0.0
        known = [pair for pair in pairs if all(is_known(outcome.get("time_gap_s")) for outcome in pair)]
        longer = known_mean(after["time_gap_s"] - before["time_gap_s"] for before, after in known)
        room = max(max(bounds.choices or [bounds.high]) - self.task.start.time_gap, 0.0)
        return float(longer - room - EQUAL_WITHIN) if longer > room + EQUAL_WITHIN else 0.0


def on_every_car(manoeuvres: Sequence[Scenario], start: Params) -> list[Case]:
    """The runs that `bipm-mpc check` makes, so that a tuned file passes it."""
    cases = []
    for case, car in itertools.product(cases_of(manoeuvres), CARS):
        plant = {name: value for name, value in with_car(start, car).flat().items() if value != start[name]}
        scenario = replace(case.scenario, overrides={**plant, **case.scenario.overrides})
        cases.append(Case(f"{case.name} ({car} car)", scenario))
    return cases


def _tell(study: Any, proposal: Any, trial: Trial) -> None:
    """A trial that could not be scored is told as a very bad one, so that the sampler learns to avoid it."""
    has_score = is_known(trial.score)
    proposal.set_constraint("excess", trial.excess if has_score else 1e6)
    study.tell(proposal, trial.score if has_score else 1e6)
