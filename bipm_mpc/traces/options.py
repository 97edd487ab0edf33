"""What a user can say about a file where the file itself does not."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bipm_mpc.messages.sources import TopicOptions

_FOR_BAGS = {"speed_topic", "speed_field", "stamps", "msg_path"}
_FOR_FCD = {"vehicle"}
FCD_KIND = "SUMO FCD file"


@dataclass(frozen=True)
class ReadOptions:
    """One field per command-line option of the same name. None: find it in the file.

    A column is given by its name or by its number, counted from 1.
    """

    speed_unit: str | None = None
    speed_column: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    time_step: float | None = None
    grade_column: str | None = None
    grade_unit: str | None = None
    follower_column: str | None = None
    relative_speed_column: str | None = None
    relative_speed_unit: str | None = None
    gap_column: str | None = None
    gap_unit: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    speed_topic: str | None = None
    speed_field: str | None = None
    stamps: str | None = None
    msg_path: str | None = None
    vehicle: str | None = None
    encoding: str | None = None

    def idle_flags(self, kind: str) -> list[str]:
        """Those given that are only for other kinds of file."""
        given = {name for name, value in asdict(self).items() if value is not None}
        for_tables = given - _FOR_BAGS - _FOR_FCD
        heeded = {"table": for_tables, "bag": _FOR_BAGS | {"speed_unit"}, FCD_KIND: _FOR_FCD}.get(kind, set())
        return [f"--{name.replace('_', '-')}" for name in sorted(given - heeded)]


@dataclass(frozen=True)
class RouteOptions:
    """What a route's table does not say. `columns` and `units` are by the kind of column."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class RecordingOptions:
    """How to find one car in a bag. `signals` has an entry for each signal that the user maps.

    `inputs` has the options for objects, under their parameters' names within `inputs`.
    """

    signals: Mapping[str, "TopicOptions"]
    namespace: str = ""
    stamps: str | None = None
    ignore_status: bool = False
    inputs: Mapping[str, Any] = field(default_factory=dict)
