"""The choice of back end, and its schedule. `Graph.compile` takes the same names as options."""

from typing import Literal

from bipm_mpc.params.section import Section, parameter


class SolverParams(Section):
    """The back end and its schedule."""

    backend: Literal["bipm", "al", "pd"] = parameter(
        "bipm", "Barrier interior point, augmented Lagrangian, or primal-dual predictor-corrector."
    )
    max_iterations: int = parameter(300, "Most Newton steps of one solve, in all phases.", "", 1, 100_000)
    tolerance: float = parameter(
        1e-8, "Of the optimality test that every solved result passes.", "", 1e-12, 1e-2
    )
    active_set_steps: int = parameter(
        8,
        "Most steps of one try to solve a QP exactly from a guess of its active set; 0 is never.",
        "",
        0,
        100,
    )
    schedule: Literal["adaptive", "paper"] = parameter(
        "adaptive", "bipm: 'paper' is Algorithm 1; 'adaptive' fits the first κ and the stages to the problem."
    )
    kappa_initial: float = parameter(0.5, "bipm, paper schedule: the first κ.", "", 1e-12, 1e12)
    kappa_growth: float = parameter(8.0, "bipm, paper schedule: ν, the factor between stages.", "", 1.1, 1e6)
    kappa_final: float = parameter(
        1500.0, "bipm, paper schedule: the last stage has κ above this.", "", 1e-12, 1e15
    )
    backtrack: float = parameter(
        0.9, "bipm, paper schedule: α, the factor that shortens a step.", "", 0.01, 0.99
    )
    stop_test: Literal["decrement", "step"] = parameter(
        "decrement", "bipm, paper schedule: end a stage on the Newton decrement ΔXᵀHΔX, or on ‖ΔX‖."
    )
    stage_tolerance: float = parameter(0.1, "bipm, paper schedule: ends an early stage.", "", 1e-15, 1e9)
    final_tolerance: float = parameter(0.01, "bipm, paper schedule: ends the last stage.", "", 1e-15, 1e9)
    start_margin: float = parameter(
        0.01,
        "bipm: how far a start is moved inside each inequality, in that one's unit. A warm QP may differ.",
        "",
        1e-9,
        1e6,
    )
    inner_iterations: int = parameter(
        10, "al, and bipm's paper schedule: most steps of a stage.", "", 1, 10_000
    )
    constraint_tolerance: float = parameter(
        0.01, "al, and bipm's paper schedule: the violation under which the schedule may end.", "", 1e-15, 1e9
    )
    rho_initial: float = parameter(10.0, "al: the first penalty ρ.", "", 1e-12, 1e15)
    rho_growth: float = parameter(20.0, "al: the factor on ρ between stages.", "", 1.0, 1e6)
    rho_max: float = parameter(1e9, "al: the largest ρ.", "", 1e-12, 1e15)
    keep_multipliers: bool = parameter(True, "al: a warm start takes the last multipliers too.")
