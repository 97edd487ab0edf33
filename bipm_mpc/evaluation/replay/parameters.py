"""The parameters of a replay: as recorded, but for those that the user chooses."""

from collections.abc import Mapping
from typing import Any

from bipm_mpc.config import Params


class ReplayParams:
    def __init__(self, recorded: Mapping[str, Any], chosen: Mapping[str, Any], warnings: list[str]) -> None:
        self._chosen = chosen
        self._known = Params().flat().keys()
        if unknown := sorted(recorded.keys() - self._known):
            warnings.append(
                f"this version has no parameter {', '.join(unknown)}, so the recorded value is unused"
            )
        self.first = self.after(recorded)
        original = Params().updated(self._usable(recorded))
        self.as_recorded = self.first == original
        self.changes_tick = bool(recorded) and self.first.tick != original.tick

    def after(self, recorded: Mapping[str, Any]) -> Params:
        """The parameters from when the node had these values."""
        return Params().updated({**self._usable(recorded), **self._chosen})

    def _usable(self, recorded: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in recorded.items() if name in self._known}
