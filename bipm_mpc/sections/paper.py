"""The numbers of the paper's problem, from its authors' public code (github.com/snt-arg/cg2o)."""

from pydantic import model_validator

from bipm_mpc.params.section import Section, parameter


class PaperParams(Section):
    """The problem of `formulation: paper`."""

    step: float = parameter(1.0, "T, the length of a stage.", "s", 0.01, 10.0)
    min_gap: float = parameter(4.5, "d_min, the gap at standstill.", "m", 0.0, 100.0)
    safety_headway: float = parameter(0.75, "h_safety: the gap must be d_min + this × speed.", "s", 0.0, 10.0)
    tracking_headway: float = parameter(
        1.25, "h_track: a gap over d_min + this × speed costs.", "s", 0.0, 10.0
    )
    linear_drag: float = parameter(20.0, "The model's air drag over speed.", "N·s/m", 0.0, 1e4)
    power_weight: float = parameter(0.01, "Weight of the power map, per second.", "", 0.0, 1e6)
    brake_weight: float = parameter(0.08, "Weight of the squared brake force.", "1/N²", 0.0, 1e6)
    far_weight: float = parameter(1000.0, "Weight of the squared excess gap.", "1/m²", 1e-9, 1e9)
    traction_change_weight: float = parameter(
        0.01, "Weight of a squared change of traction.", "1/N²", 1e-9, 1e6
    )
    brake_change_weight: float = parameter(
        0.1, "Weight of a squared change of brake force.", "1/N²", 1e-9, 1e6
    )
    power_map: tuple[float, ...] = parameter(
        (-1521.26, -8.98443, 61.2892, 0.826522, 0.102705),
        "Coefficients of v, Ft, v², v·Ft and Ft². They shape the cost, but are not credible as watts.",
    )

    @model_validator(mode="after")
    def _power_map_is_convex(self) -> "PaperParams":
        if len(self.power_map) != 5:
            raise ValueError("paper.power_map must have five coefficients")
        vv, vf, ff = self.power_map[2:]
        if vv <= 0 or 4 * vv * ff <= vf * vf:
            raise ValueError("paper.power_map must be strictly convex")
        return self
