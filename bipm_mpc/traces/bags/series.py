"""Signals out of a bag in one pass, on one clock."""

import math
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.messages.own import SECOND, stamp_of
from bipm_mpc.messages.sources import Source
from bipm_mpc.messages.types import EGO_STATE, LEAD_STATE, Topic
from bipm_mpc.traces.bags.bag import Bag
from bipm_mpc.traces.reading import Account, Floats, check_duration, ground_speed

Nanoseconds = NDArray[np.int64]

# Header stamps that go back by more, or outrun the recorder's clock by more in one step, have jumped.
_LARGEST_STEP_BACK = SECOND
_LARGEST_STEP_AHEAD = 60 * SECOND
# Stamps that are this near the record times, or each other, are on the same clock.
_SAME_CLOCK = 2 * SECOND


@dataclass(frozen=True)
class Series:
    """SI values in time order, with when each was measured and when it arrived."""

    stamps: Nanoseconds
    arrivals: Nanoseconds
    values: Floats


def held_at(series: Series, stamps: Nanoseconds) -> Floats:
    """The latest value at each of `stamps`, or NaN before the first."""
    return np.append(series.values, np.nan)[np.searchsorted(series.stamps, stamps, side="right") - 1]


def read_series(
    bag: Bag, sources: dict[str, Source], stamps: str | None, account: Account
) -> dict[str, Series]:
    """`stamps` is 'header', 'record', or None for header stamps where they can be trusted."""
    speed = sources["speed"]
    if speed.may_be_in_world_frame:
        sources = sources | {"sideways": Source(speed.topic, speed.field.removesuffix("x") + "y")}
    collectors = {
        topic: _Collector({name: source for name, source in sources.items() if source.topic == topic})
        for topic in dict.fromkeys(source.topic for source in sources.values())
    }
    for topic, time, message in bag.messages(collectors):
        collectors[topic].add(time, message)
    for topic, collector in collectors.items():
        if not collector.recorded:
            raise UserError(f"no message on {topic} could be read: {'; '.join(account.warnings)}")
    clocks = _clocks(collectors, stamps, account)
    check_duration(
        np.ptp([end for clock, _ in clocks.values() for end in (clock.min(), clock.max())]) / SECOND,
        "try the other choice of --stamps (header or record), or split the bag",
    )
    series = {}
    for name, source in sources.items():
        measured, arrived = clocks[source.topic]
        order = np.argsort(measured, kind="stable")
        values = np.frombuffer(collectors[source.topic].values[name])[order]
        series[name] = Series(measured[order], arrived[order], source.in_si(values))
        if source.unit:
            account.used[name], account.units[name] = str(source), source.unit.name
    if "sideways" in series:
        series["speed"] = _ground_speed(speed, series["speed"], series.pop("sideways"), account)
    # Odometry from a localiser often has a pose, and a twist that is never filled in.
    if speed.topic.type not in (EGO_STATE, LEAD_STATE) and not series["speed"].values.any():
        account.warnings.append(f"{speed} is 0 throughout; if the car moved, give another --speed-topic")
    return series


class _Collector:
    def __init__(self, sources: dict[str, Source]) -> None:
        self.recorded, self.stamped = array("q"), array("q")
        self.values = {name: array("d") for name in sources}
        self._readers = []
        for name, source in sources.items():
            # No gap, as from an empty list of targets, means a clear road.
            absent = math.inf if name == "gap" else math.nan
            self._readers.append((self.values[name], source.reader(absent)))

    def add(self, time: int, message: Any) -> None:
        self.recorded.append(time)
        self.stamped.append(stamp_of(message))
        for values, read in self._readers:
            values.append(read(message))


def _clocks(
    collectors: dict[Topic, _Collector], choice: str | None, account: Account
) -> dict[Topic, tuple[Nanoseconds, Nanoseconds]]:
    """Each topic's stamps and arrival times. All topics must end up on the same clock."""
    recorded = {topic: np.frombuffer(entry.recorded, np.int64) for topic, entry in collectors.items()}
    stamped = {
        topic: _header_stamps(topic, np.frombuffer(entry.stamped, np.int64), recorded[topic], choice, account)
        for topic, entry in collectors.items()
    }
    lags = [float(np.median(recorded[topic] - stamped[topic])) for topic in collectors]
    if np.ptp(lags) > _SAME_CLOCK and choice != "header":
        account.warnings.append("the topics' header stamps are on different clocks, so record time is used")
        stamped, lags = recorded, [0.0]
    from_header = any(stamped[topic] is not recorded[topic] for topic in collectors)
    account.used["time"], account.units["time"] = "header stamps" if from_header else "record time", "s"
    # Under simulated time, the recorder's wall clock says nothing of when a message arrived.
    same_clock = np.abs(lags).max() <= _SAME_CLOCK
    return {
        topic: (stamps, np.maximum(stamps, recorded[topic]) if same_clock else stamps)
        for topic, stamps in stamped.items()
    }


def _header_stamps(
    topic: Topic, stamped: Nanoseconds, recorded: Nanoseconds, choice: str | None, account: Account
) -> Nanoseconds:
    """The header stamps, with record time standing in for those that are zero; or else `recorded` itself."""
    if choice == "record":
        return recorded
    # A simulation's first stamp is a true zero.
    is_set = stamped != 0
    is_set[0] |= len(stamped) > 1 and 0 < stamped[1] <= SECOND
    if 2 * is_set.sum() < len(stamped):
        account.notes.append(f"{topic.name} has no header stamps, or they are zero, so record time is used")
        return recorded
    steps, record_steps = np.diff(stamped[is_set]), np.diff(recorded[is_set])
    jumps = (steps < -_LARGEST_STEP_BACK) | (steps - record_steps > _LARGEST_STEP_AHEAD)
    if choice is None and (jumps.any() or 2 * (steps == 0).sum() > steps.size):
        account.warnings.append(
            f"the header stamps on {topic.name} jump or stand still, so record time is used"
        )
        return recorded
    lag = np.interp(recorded - recorded[0], recorded[is_set] - recorded[0], (recorded - stamped)[is_set])
    return np.where(is_set, stamped, recorded - lag.astype(np.int64))


def _ground_speed(source: Source, forward: Series, sideways: Series, account: Account) -> Series:
    """Some publishers give a twist in the world's frame, where x alone is not the car's speed."""
    speed = ground_speed(forward.values, source.in_si(sideways.values))
    if speed is None:
        return forward
    account.warnings.append(
        f"{source.topic.name} moves along y as well as x, so the speed is the length of both; "
        f"--speed-field {source.field} takes x alone"
    )
    return Series(forward.stamps, forward.arrivals, speed)
