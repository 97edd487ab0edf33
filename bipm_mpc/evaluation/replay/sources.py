"""Where a replay's ticks come from: our node's statuses, a bag's topics, or a table of objects."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.sim.loop import Progress
from bipm_mpc.traces.bags.recording import REPLAY_SIGNALS, Recording
from bipm_mpc.traces.bags.sampled import SampledTicks
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.bags.ticks import RecordedTick, StatusTicks
from bipm_mpc.traces.objects.bag import OBJECTS_LEFT_OUT, as_mapped, from_our_bumper, lists_in
from bipm_mpc.traces.objects.table import read_object_table
from bipm_mpc.traces.objects.ticks import ObjectTicks
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account


@dataclass(frozen=True)
class ReplayInputs:
    """`kind` is status, topics or table. `lone_speed` has the series of a bag with one car and no lead."""

    name: str
    kind: str
    account: Account
    params: ReplayParams
    source: StatusTicks | SampledTicks
    lone_speed: dict[str, Series] = field(default_factory=dict)

    @classmethod
    def of_bag(cls, recording: Recording, chosen: Mapping[str, Any]) -> "ReplayInputs":
        name, account, options = recording.bag.name, recording.account, recording.options
        statuses = recording.status_ticks()
        chosen = {**chosen, **{f"inputs.{key}": value for key, value in options.inputs.items()}}
        params = ReplayParams(statuses.parameters if statuses else {}, chosen, account.warnings)
        # A mapped signal replaces the inputs that the statuses hold, but the car is still the recorded one.
        if statuses and not options.signals and not options.inputs:
            if params.changes_inputs:
                account.warnings.append(
                    "the statuses hold the inputs as the node read them, so inputs.* has no effect; "
                    "--ignore-status reads the topics again"
                )
            return cls(name, "status", account, params, statuses)
        recording = as_mapped(recording, params.first)
        if lists := lists_in(recording, params.first):
            return cls(name, "topics", account, params, ObjectTicks(lists))
        series = from_our_bumper(recording, recording.read(REPLAY_SIGNALS), params.first)
        ticks = SampledTicks(series, params.first.tick)
        return cls(name, "topics", account, params, ticks, {} if "gap" in series else series)

    @classmethod
    def of_table(
        cls, path: Path, options: ReadOptions, chosen: Mapping[str, Any], account: Account
    ) -> "ReplayInputs":
        params = ReplayParams({}, chosen, account.warnings)
        lists = read_object_table(path, options, params.first, account)
        return cls(path.stem, "table", account, params, ObjectTicks(lists))

    @property
    def figures(self) -> dict[str, Any]:
        return {"inputs": self.kind, "used": self.account.used}

    @property
    def has_unread_objects(self) -> bool:
        return any(text.startswith(OBJECTS_LEFT_OUT) for text in self.account.warnings)

    def ticks(self, progress: Progress) -> Iterator[RecordedTick]:
        for done, tick in enumerate(self.source):
            progress(done / self.source.count)
            yield tick
