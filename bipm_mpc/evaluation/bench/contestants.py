"""Our back ends as contestants, and the form in which each peer gets each problem."""

from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.bench import BACKENDS
from bipm_mpc.evaluation.bench.forms.form import Array, PeerForm
from bipm_mpc.evaluation.bench.forms.paper import PaperForm
from bipm_mpc.evaluation.bench.forms.road import RoadForm
from bipm_mpc.evaluation.bench.peers.answer import Answer, Contestant
from bipm_mpc.evaluation.bench.peers.daqp import Daqp, ParametricDaqp
from bipm_mpc.evaluation.bench.peers.fatrop import Fatrop
from bipm_mpc.evaluation.bench.peers.hpipm import Hpipm
from bipm_mpc.evaluation.bench.peers.sparse import Clarabel, Ipopt, Osqp, Piqp
from bipm_mpc.evaluation.bench.ticks import SolveInputs
from bipm_mpc.graph import Status
from bipm_mpc.macc.planning.planner import Planner

_SPARSE: dict[str, Any] = {"piqp": Piqp, "osqp": Osqp, "clarabel": Clarabel, "ipopt": Ipopt}


class OurPlanner:
    """Timed as a user calls it: from the state in, to the plan out."""

    def __init__(self, params: Params) -> None:
        self.solve = Planner(params).solve

    def prepare(self, tick: SolveInputs) -> tuple[Any, ...]:
        return tuple(tick)

    def read(self, plan: Any) -> Answer:
        return Answer(plan.solved, plan.iterations, float(plan.traction[0]), float(plan.brake[0]))


class OurSolver:
    """Timed from the numbers that the road problem's terms wrote, since every solver would need those."""

    def __init__(self, params: Params) -> None:
        self._solver, self._stages = Planner(params).solver, params.horizon

    def prepare(self, data: Array) -> tuple[Any, ...]:
        return (data,)

    def solve(self, data: Array) -> Status:
        self._solver.data[:] = data
        return self._solver.run()

    def read(self, status: Status) -> Answer:
        x = self._solver.x
        return Answer(status is Status.SOLVED, self._solver.iterations, x.item(0), x.item(self._stages))


def form_of(params: Params, folded: bool = False) -> PeerForm:
    return PaperForm(params, folded) if params.formulation == "paper" else RoadForm(params)


def contestant(name: str, params: Params, first: Any) -> Contestant:
    is_paper = params.formulation == "paper"
    if name in BACKENDS:
        ours = params.updated({"solver.backend": name})
        return OurPlanner(ours) if is_paper else OurSolver(ours)
    if name in _SPARSE:
        peer: Contestant = _SPARSE[name](form_of(params), first)
        return peer
    if name == "daqp":
        return ParametricDaqp(PaperForm(params, True), first) if is_paper else Daqp(RoadForm(params), first)
    return (Hpipm if name == "hpipm" else Fatrop)(form_of(params, folded=True), first)
