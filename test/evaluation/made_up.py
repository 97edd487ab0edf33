"""Logs whose figures can be worked out by hand."""

import numpy as np

from bipm_mpc.traces.runlog import RunLog


def times(seconds):
    return np.arange(round(seconds * 10) + 1) / 10


def wavy_log(seconds=60, swing=1.0, name="wavy", **columns):
    """Swinging about 20 m/s every 20 s, 30 m behind a lead that swings by 1 m/s."""
    time = times(seconds)
    wave = np.sin(2 * np.pi * time / 20)
    usual = {
        "time_s": time,
        "speed_mps": 20 + swing * wave,
        "lead_speed_mps": 20 + wave,
        "gap_m": np.full_like(time, 30.0),
        "traction_n": 450 + 400 * wave,
        "brake_n": np.zeros_like(time),
        "mode": ["follow"] * len(time),
        "iterations": np.full_like(time, 8),
        "solve_time_s": np.full_like(time, 2e-4),
        "solver_status": ["solved"] * len(time),
    }
    return RunLog.from_columns(usual | columns, name)
