"""How a trial's runs compare with those of the start."""

from collections.abc import Sequence
from typing import Any

from bipm_mpc.evaluation.scoring.figures import ENERGY, MARGIN, is_known, known_mean, minimised_energy
from bipm_mpc.evaluation.scoring.measures import ratio
from bipm_mpc.evaluation.search.jobs import Outcome

# The share of the mean gap that is kept in hand against hanging back.
KEEP_UP_RESERVE = 0.02
# Driving slower would always win on a route, so a trip may take only this share longer than the start's.
MOST_DELAY = 0.01


def mean_ratio(pairs: Sequence[tuple[Outcome, Outcome]], key: str) -> float:
    """The mean over leads of a figure after, over that figure before."""
    values = [[scored(outcome, key) for outcome in pair] for pair in pairs]
    return known_mean(
        ratio(after, before) for before, after in values if is_known(before) and is_known(after)
    )


def scored(outcome: Outcome, key: str) -> Any:
    return outcome.get(minimised_energy("power_map" in outcome, "route" in outcome) if key == ENERGY else key)


def delay(start: Outcome, outcome: Outcome) -> float:
    longer = outcome["duration_s"] / start["duration_s"] - 1.0 if "route" in start else 0.0
    return float(max(longer - MOST_DELAY, 0.0))


def worsening(start: Outcome, outcome: Outcome) -> float:
    """0 if the run keeps each rule, or breaks it by no more than the start does."""
    before = start["shortfalls"]
    return sum(max(amount - before.get(name, 0.0), 0.0) for name, amount in outcome["shortfalls"].items())


def reserve_used(start: Outcome, outcome: Outcome) -> float:
    """A result tuned up to the very limits would break them behind the next lead."""
    reserves = {MARGIN: 0.0, "keep_up_margin_m": KEEP_UP_RESERVE * (start["mean_gap_m"] or 0.0)}
    known = [key for key in reserves if is_known(start[key]) and is_known(outcome[key])]
    return sum(max(min(reserves[key], start[key]) - outcome[key], 0.0) for key in known)
