"""How a replay's commands compare with the recorded ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bipm_mpc.traces.runlog import RunLog


def agreement(log: RunLog) -> dict[str, Any]:
    """How the new commands compare with the recorded ones, where the bag has any."""
    forces = [force for force in ("traction_n", "brake_n") if f"recorded_{force}" in log]
    if not forces:
        return {"compared_ticks": 0}
    difference = np.fmax.reduce([np.abs(log[force] - log[f"recorded_{force}"]) for force in forces])
    compared = np.isfinite(difference)
    differs = difference > 0
    if "recorded_mode" in log:
        differs |= log["mode"] != log["recorded_mode"]
    return {
        "compared_ticks": int(compared.sum()),
        "differing_ticks": int(differs.sum()),
        "first_difference_s": float(log["time_s"][differs.argmax()]) if differs.any() else None,
        "max_difference_n": float(difference[compared].max()),
        "rms_difference_n": float(np.sqrt(np.mean(difference[compared] ** 2))),
    }


def describe(figures: Mapping[str, Any]) -> str:
    """The replay's outcome in a sentence."""
    if figures["loop"] == "closed":
        return "Closed loop: our plant drove behind the recorded lead."
    opening = "Open loop: the speeds and gaps are the recorded car's."
    if missed := figures.get("missed_ticks"):
        opening += f" The node missed {missed} tick(s), on which it sent no command."
    if not figures["compared_ticks"]:
        return f"{opening} The recording has no commands to compare with."
    if not figures["differing_ticks"]:
        return f"{opening} All {figures['compared_ticks']} commands are exactly the recorded ones."
    return (
        f"{opening} {figures['differing_ticks']} of {figures['compared_ticks']} commands differ from the "
        f"recorded ones, first at {figures['first_difference_s']:.1f} s, by up to "
        f"{figures['max_difference_n']:.4g} N (RMS {figures['rms_difference_n']:.4g} N)."
    )
