"""The table of faults: what notices each, how we react, and what clears it."""

from enum import Enum
from typing import NamedTuple

from bipm_mpc.macc.signals import Fault


class Reaction(Enum):
    FALL_BACK = "brakes steadily for the stop limit, and holds"
    BRAKE_FULLY = "brakes fully, and holds"
    STAY = "stops short of it, and stays at rest"


class FaultRow(NamedTuple):
    """A fault that `waits` is cleared by the driver's resume. One that `blinds` leaves us no guarantee."""

    noticed: str
    reaction: Reaction
    cleared: str
    waits: bool = False
    blinds: bool = False


_FALL_BACK, _SOUND = Reaction.FALL_BACK, "a sound one comes"

FAULTS = {
    Fault.CLOCK: FaultRow("the time is not a number", _FALL_BACK, "it is one again"),
    Fault.EGO_INPUT: FaultRow("our speed is missing, stale or absurd", _FALL_BACK, _SOUND, blinds=True),
    Fault.TRAFFIC_INPUT: FaultRow("a frame is missing, stale or cannot be placed", _FALL_BACK, _SOUND),
    Fault.ROUTE_INPUT: FaultRow(
        "a route, or a stop in it, cannot be placed in space or time", _FALL_BACK, _SOUND
    ),
    Fault.SPEED_JUMPED: FaultRow(
        "our speed changes faster than any force could change it",
        _FALL_BACK,
        "it jumps back",
        waits=True,
        blinds=True,
    ),
    Fault.SPEED_STUCK: FaultRow(
        "our speed repeats, or stays at 0, though it should change",
        _FALL_BACK,
        "it changes",
        waits=True,
        blinds=True,
    ),
    Fault.TRAFFIC_FROZEN: FaultRow("the gaps repeat, though they should change", _FALL_BACK, "they change"),
    Fault.CONTRADICTION: FaultRow(
        "the gaps' change contradicts the speeds for seconds",
        _FALL_BACK,
        "they agree while we move",
        waits=True,
        blinds=True,
    ),
    Fault.TOO_NEAR: FaultRow(
        "two frames have a gap of −inf", Reaction.BRAKE_FULLY, "one has not", blinds=True
    ),
    Fault.LEAD_VANISHED: FaultRow(
        "something near and slow is no longer reported",
        Reaction.STAY,
        "it is seen again, a car drives through its place",
        waits=True,
    ),
    Fault.OVER_THE_LINE: FaultRow(
        "a closed line is behind our bumper", Reaction.STAY, "it opens", waits=True
    ),
    Fault.TOO_STEEP: FaultRow(
        "nearly at rest, the hill needs more than the motor gives", Reaction.STAY, "", waits=True
    ),
    Fault.NO_PLAN: FaultRow("a term or the solve fails, or is late", _FALL_BACK, "the next solve succeeds"),
    Fault.CALLER: FaultRow("the node, or a program, gives `step` a `fault`", _FALL_BACK, "it gives none"),
}


def table() -> str:
    """As docs/safety.md has it."""
    rows = [
        "| Fault | Noticed when | The vehicle | Cleared when | Asks to take over |",
        "|---|---|---|---|---|",
    ]
    for fault, row in FAULTS.items():
        cleared = ", or ".join(filter(None, [row.cleared, "the driver resumes" if row.waits else ""]))
        asks = "yes" if row.waits or row.blinds else ""
        rows.append(f"| `{fault.name}` | {row.noticed} | {row.reaction.value} | {cleared} | {asks} |")
    return "\n".join(rows)
