"""The parameters of a replay: as recorded, but for those that the user chooses."""

from collections.abc import Mapping
from typing import Any

from bipm_mpc.config.datasheet import BRAKING, LENGTH, POWER
from bipm_mpc.config.describe import spec
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError


class ReplayParams:
    """A recorded term must be installed, unless the user's `terms` leaves it out."""

    def __init__(self, recorded: Mapping[str, Any], chosen: Mapping[str, Any], warnings: list[str]) -> None:
        self.recorded, self._chosen = recorded, chosen
        self.first = self.after(recorded)
        known = self.first.flat()
        left_out = set(_terms_of(recorded)).difference(self.first.terms)
        if unknown := sorted(name for name in recorded.keys() - known if name.split(".")[0] not in left_out):
            warnings.append(
                f"this version has no parameter {', '.join(unknown)}, so the recorded value is unused"
            )
        self.as_recorded = not left_out and self.first == _built(recorded, {})
        self.changes_inputs = self.first.inputs != _built({**recorded, "terms": ()}, {}).inputs
        self.fixes_set_speed = "set_speed" in chosen
        self.changes_tick = bool(recorded) and self.first.tick != recorded.get("tick", Params().tick)

    def after(self, recorded: Mapping[str, Any]) -> Params:
        """The parameters from when the node had these values."""
        return _built(recorded, self._chosen)


def _built(recorded: Mapping[str, Any], chosen: Mapping[str, Any]) -> Params:
    try:
        defaults = Params().updated({"terms": _terms_of({**recorded, **chosen})})
    except UserError as error:
        if "terms" in chosen:
            raise
        raise UserError(f"in the recording, {error}. To replay without it, give --set 'terms=[]'") from None
    known = defaults.flat()
    kept = {name: value for name, value in recorded.items() if name in known}
    # A datasheet of the user's replaces what the recording had left to the defaults.
    if chosen.keys() & {LENGTH, POWER, BRAKING}:
        return defaults.updated(kept).updated(chosen)
    return defaults.updated(kept | dict(chosen))


def _terms_of(values: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(spec("terms").checked(values.get("terms", ())))
