"""The parameters that no single term owns."""

from typing import Literal

from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.params.section import Section, parameter
from bipm_mpc.sections.inputs import InputParams
from bipm_mpc.sections.measures import MeasureParams
from bipm_mpc.sections.node import NodeParams
from bipm_mpc.sections.objects import ObjectParams
from bipm_mpc.sections.outputs import OutputsParams
from bipm_mpc.sections.paper import PaperParams
from bipm_mpc.sections.plant import PlantParams
from bipm_mpc.sections.powertrain import PowertrainParams
from bipm_mpc.sections.road import ComfortParams, GapParams, PredictionParams, RoadParams
from bipm_mpc.sections.route import RouteParams
from bipm_mpc.sections.safety import SafetyParams
from bipm_mpc.sections.solver import SolverParams
from bipm_mpc.sections.supervision import EstimatorParams, FallbackParams, HoldParams


class SharedParams(Section):
    formulation: Literal["road", "paper"] = parameter("road", "The problem that each tick solves.")
    tick: float = parameter(0.1, "Time between commands.", "s", 0.01, 1.0)
    horizon: int = parameter(12, "Number of stages in the plan.", "", 1, 1000)
    set_speed: float = parameter(40.0, "Speed on a clear road.", "m/s", 0.0, 100.0)
    speed_limit: float = parameter(
        100.0, "The road's limit, which overrides the set speed.", "m/s", 0.0, 100.0
    )
    time_gap: float = parameter(1.58, "Growth of the wanted gap with speed.", "s", 0.1, 5.0)
    min_speed: float = parameter(0.0, "Lowest speed that a plan may have.", "m/s", -10.0, 0.0)
    terms: tuple[str, ...] = parameter((), "Further terms of the road problem, from installed packages.")
    vehicle: VehicleModel = VehicleModel()
    powertrain: PowertrainParams = PowertrainParams()
    safety: SafetyParams = SafetyParams()
    paper: PaperParams = PaperParams()
    gap: GapParams = GapParams()
    comfort: ComfortParams = ComfortParams()
    road: RoadParams = RoadParams()
    route: RouteParams = RouteParams()
    prediction: PredictionParams = PredictionParams()
    estimator: EstimatorParams = EstimatorParams()
    objects: ObjectParams = ObjectParams()
    hold: HoldParams = HoldParams()
    fallback: FallbackParams = FallbackParams()
    plant: PlantParams = PlantParams()
    solver: SolverParams = SolverParams()
    node: NodeParams = NodeParams()
    outputs: OutputsParams = OutputsParams()
    inputs: InputParams = InputParams()
    measures: MeasureParams = MeasureParams()
