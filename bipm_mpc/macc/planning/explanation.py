"""Why a plan is as it is, term by term."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bipm_mpc.graph import Solver
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.vehicle import VehicleModel

# A multiplier or a slope under this is rounding.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class TermReport:
    """`active` names the limits that bind. `holds_back` is what the term would charge per m/s more speed."""

    cost: float
    active: tuple[str, ...]
    holds_back: float


class Explanation(dict[str, TermReport]):
    """A report for each term, by name. It is empty if there is no plan."""

    @property
    def limiting(self) -> str:
        """The term that holds the car back most, or nothing."""
        return _most({name: report.holds_back for name, report in self.items()})

    def __str__(self) -> str:
        rows = [f"{'term':<16}{'cost':>12}{'holds back':>12}  active limits"]
        rows += [
            f"{name:<16}{report.cost:>12.4g}{report.holds_back:>12.4g}  {', '.join(report.active)}".rstrip()
            for name, report in self.items()
        ]
        return "\n".join(rows)


class Explainer:
    """Asks what each term would charge for 1 m/s more, gained in the first stage and kept.

    At the optimum those charges sum to zero, and the terms that charge most hold the car back.
    """

    def __init__(
        self, solver: Solver, owners: Mapping[str, str], times: Array, vehicle: VehicleModel
    ) -> None:
        self._solver, self._owners = solver, owners
        self._terms = list(dict.fromkeys(owners.values()))
        stages, structure = len(times), solver.structure
        self._faster = np.zeros_like(solver.x)
        traction, _, speeds, gaps = self._faster[: 4 * stages].reshape(4, stages)
        traction[0], speeds[:], gaps[:] = vehicle.equivalent_mass / times[0], 1.0, times[0] / 2.0 - times
        rows = max(span.stop for span in structure.rows.values())
        self._term_of_row = np.zeros((len(self._terms), rows))
        for factor, term in owners.items():
            if structure.factors[factor].kind != "equality":  # which the faster plan still meets
                self._term_of_row[self._terms.index(term), structure.rows[factor]] = 1.0

    def limiting_term(self) -> str:
        return _most(self._charges())

    def explain(self) -> Explanation:
        result, charges = self._solver.last(), self._charges()
        factors = result.factors
        costs = dict.fromkeys(self._terms, 0.0)
        active: dict[str, list[str]] = {term: [] for term in self._terms}
        for name, term in self._owners.items():
            state = factors[name]
            costs[term] += state.cost
            if state.kind == "inequality" and _binds(state.error, state.multiplier):
                active[term].append(name)
        # The cost of a slack that terms share goes to the one whose limit uses it most.
        for name in factors.keys() - self._owners.keys():
            payer = max(self._limits_beside(name), key=lambda limit: abs(result.multipliers[limit]).max())
            costs[self._owners[payer]] += factors[name].cost
        return Explanation(
            {term: TermReport(costs[term], tuple(active[term]), charges[term]) for term in costs}
        )

    def _limits_beside(self, name: str) -> list[str]:
        factors = self._solver.structure.factors
        variables = set(factors[name].neighbours)
        return [
            other
            for other in self._owners
            if factors[other].kind == "inequality" and variables.intersection(factors[other].neighbours)
        ]

    def _charges(self) -> dict[str, float]:
        charges = self._term_of_row @ self._solver.slopes(self._faster)
        return dict(zip(self._terms, charges.tolist(), strict=True))


def _binds(error: Array, multiplier: Array | None) -> bool:
    """Of a row's distance from its limit and its multiplier, one is all but zero at the optimum."""
    return multiplier is not None and bool(
        np.any(abs(multiplier) > np.maximum(np.abs(error), _NEGLIGIBLE**2))
    )


def _most(charges: Mapping[str, float]) -> str:
    name = max(charges, key=charges.__getitem__, default="")
    return name if name and charges[name] > _NEGLIGIBLE else ""
