"""What a manoeuvre file can expect of a run."""

from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, TypeAdapter, model_validator

from bipm_mpc.sim.parts import Amount, Part, Speed

# The invariants ask for these only while they can be had.
_UNCONDITIONAL = ("no_contact", "no_speeding", "no_hard_cornering", "stops_at_lines", "no_red_light")
_FLAG = TypeAdapter(bool)
_LIFTED = dict.fromkeys(_UNCONDITIONAL, False) | {"max_speed": 1000.0, "max_rollback": 1000.0}


class SetsOff(Part):
    after: Amount
    within: Amount


class Settles(Part):
    speed: Speed
    after: Amount
    tolerance: Amount = 0.1


class Slows(Part):
    start: Amount
    end: Amount
    deceleration: Amount


class Damps(Part):
    after: Amount
    ratio: Amount


class GoesOn(Part):
    speed: Speed


class DrivesUp(Part):
    gap: Amount


class Expectations(Part):
    """What a run must show. What is left out is not checked."""

    invariants: bool = False
    no_contact: bool = True
    safe_gap: bool = False
    keeps_up: bool = False
    comfort: bool = False
    one_stop: bool = False
    max_travel: Amount | None = None
    max_rollback: Amount | None = None
    max_deceleration: Amount | None = None
    max_braking: Amount | None = None
    max_speed: Amount | None = None
    sets_off: SetsOff | None = None
    settles: Settles | None = None
    slows: Slows | None = None
    damps: Damps | None = None
    min_gap: Amount | None = None
    max_acceleration: Amount | None = None
    max_lost_speed: Amount | None = None
    max_lost_to_false: Amount | None = None
    goes_on: GoesOn | None = None
    drives_up: DrivesUp | None = None
    max_starts: NonNegativeInt | None = None
    max_holds: NonNegativeInt | None = None
    max_mode_changes: NonNegativeInt | None = None
    max_pedal_changes: NonNegativeInt | None = None
    no_fallback: bool = False
    no_speeding: bool = True
    no_hard_cornering: bool = True
    stops_at_lines: bool = True
    no_red_light: bool = True
    arrives: bool = False
    ends_at_line: Amount | None = None
    reason: Annotated[str, Field(min_length=1)] | None = None
    # Filled in by the file's reader. Such a file still opens, but cannot pass.
    without_value: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _invariants_replace_the_defaults(cls, content: Any) -> Any:
        is_asked = isinstance(content, dict) and _FLAG.validate_python(content.get("invariants") or False)
        return _LIFTED | content if is_asked else content
