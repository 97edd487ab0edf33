"""What a recorded car was commanded, in the terms of its interface."""

from dataclasses import replace

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.messages.sources import flag
from bipm_mpc.traces.bags.recording import Recording
from bipm_mpc.traces.bags.series import Series, held_at

COMMAND_SIGNALS = {
    "force": ("traction", "brake"),
    "acceleration": ("commanded_acceleration",),
    "speed": ("commanded_speed",),
    "pedals": ("accelerator_pedal", "brake_pedal"),
}


def mapped_interface(recording: Recording) -> str | None:
    """The interface whose signals the options name, if they name any."""
    named = [name for name, signals in COMMAND_SIGNALS.items() if recording.options.signals.keys() & signals]
    if len(named) > 1:
        raise UserError(f"give the commands of one interface, not of {' and '.join(named)}")
    return named[0] if named else None


def read_commands(recording: Recording, interface: str) -> dict[str, Series]:
    """Those signals, the speed and any grade. Our own commands are NaN while we were disengaged."""
    signals = COMMAND_SIGNALS[interface]
    # Our commanded speed has no mode, but the forces beside it have.
    beside = ("traction",) if interface == "speed" and not mapped_interface(recording) else ()
    series = recording.read(("grade", *signals, *beside))
    missing = [flag(signal, "topic") for signal in signals if signal not in series]
    if missing and interface != "force":
        raise UserError(f"to fit the interface {interface}, give {' and '.join(missing)}")
    if beside and "traction" in series:
        command = series["commanded_speed"]
        disengaged = np.isnan(held_at(series["traction"], command.stamps))
        series["commanded_speed"] = replace(command, values=np.where(disengaged, np.nan, command.values))
    return series
