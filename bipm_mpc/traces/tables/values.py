"""The chosen columns of a table as a lead's signals, in SI units."""

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import SECOND_CAR, Account, Floats, check_duration, ground_speed, make_trace
from bipm_mpc.traces.tables.body import Body
from bipm_mpc.traces.tables.by_distance import distances, lead_by_distance, waits
from bipm_mpc.traces.tables.cells import Numbers
from bipm_mpc.traces.tables.choice import Choice, ask_for_speed, listed
from bipm_mpc.traces.tables.layout import Layout
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.traces.tables.times import Times, check_plausible_as_seconds, read_times
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.units import GRADE, LENGTH, SPEED, TIME, Quantity, Unit

# Hardly a road is steeper, so an unlabelled grade beyond this may be in per cent.
STEEPEST_UNLABELLED_GRADE = 0.25
STEEP_GRADE = 0.1
_QUANTITIES = {
    "speed": (SPEED, "speed_unit"),
    "follower_speed": (SPEED, "speed_unit"),
    "relative_speed": (SPEED, "relative_speed_unit"),
    "grade": (GRADE, "grade_unit"),
    "gap": (LENGTH, "gap_unit"),
    "second_speed": (SPEED, "speed_unit"),
    "second_gap": (LENGTH, "gap_unit"),
}


class Values:
    """Turns the chosen columns into SI signals, and keeps the account of it."""

    def __init__(self, body: Body, options: ReadOptions, account: Account) -> None:
        self.body, self.options, self.account = body, options, account

    def trace(self, name: str, choice: Choice) -> LeadTrace:
        times = self._times(choice.times)
        speed = self._speed(choice.speeds)
        if choice.sideways:
            speed.values = self._ground_speed(choice.speeds[0], speed.values, choice.sideways)
        rows = self.body.sample_rows({times.column: times.seconds, choice.speeds[0]: speed}, self.account)
        rows = self._in_time_order(times, rows)
        self.account.facts["first_sample"] = self.body.place(rows[0]) if rows.size else ""
        signals = {"time": times.seconds.values[rows], "speed": speed.values[rows]}
        check_duration(np.ptp(signals["time"]) if rows.size else 0.0, "check --time-column and --time-unit")
        if times.assumed:
            check_plausible_as_seconds(times.column, signals["time"], signals["speed"])
            self.account.notes.append(f"{times.column} names no unit and is read as seconds (--time-unit)")
        self._add_extras(signals, choice, rows)
        return make_trace(name, signals, lambda sample: self.body.place(rows[sample]), self.account)

    def trace_by_distance(self, name: str, choice: Choice, stop: Column | None, targets: bool) -> LeadTrace:
        body, along, speed = self.body, choice.times[0], self._speed(choice.speeds)
        rows = body.sample_rows({along: body.numbers(along), choice.speeds[0]: speed}, self.account)
        signals = {"distance": distances(body, along, rows, self.account), "speed": speed.values[rows]}
        signals["wait"] = waits(body, stop, rows, self.account) if stop else np.zeros(len(rows))
        self._add_extras(signals, choice, rows)
        return lead_by_distance(name, signals, targets, lambda sample: body.place(rows[sample]), self.account)

    def _add_extras(self, signals: dict[str, Floats], choice: Choice, rows: NDArray[np.intp]) -> None:
        for role, column in choice.extras.items():
            numbers = self.body.numbers(column)
            if not np.isfinite(numbers.values).any():
                self.account.warnings.append(f"{column} has no numbers and is left out")
                continue
            self.body.refuse_unreadable(column, numbers, rows)
            numbers.values = numbers.values[rows]
            if (values := self._in_si(role, column, numbers)) is not None:
                signals[role] = values
        if "relative_speed" in signals:
            signals["follower_speed"] = signals["speed"]
            signals["speed"] = signals["speed"] + signals.pop("relative_speed")
            for row in rows[np.isnan(signals["speed"])][:1]:
                raise UserError(f"{self.body.place(row)}: the relative speed is missing")

    def note_unused(self, layout: Layout) -> None:
        used = [*self.account.used.values()]
        unused = []
        for column in dict.fromkeys([*layout.columns, *layout.numeric]):
            if _label(column) in used and column.index in self.body.indices:
                used.remove(_label(column))
            elif column.name or column in layout.numeric:
                unused.append(column)
        if unused:
            self.account.notes.append(f"not used: {listed(unused, len(unused))}")

    def _times(self, candidates: list[Column]) -> Times:
        step = self.options.time_step
        if step is None:
            given = self._given(TIME, "time_unit")
            times = read_times(self.body, candidates, given)
            self._warn_of_conflict(times.column, times.column.unit(TIME), given)
            self.account.used["time"], self.account.units["time"] = _label(times.column), times.unit
            return times
        if not step > 0:
            raise UserError(f"--time-step must be more than 0, not {step:g}")
        self.account.used["time"], self.account.units["time"] = f"steps of {step:g}", "s"
        count = len(self.body)
        return Times(Column(-1, "time"), Numbers(step * np.arange(float(count)), np.zeros(count, bool)), "s")

    def _speed(self, rivals: list[Column]) -> Numbers:
        speed = self.body.numbers(rivals[0])
        values = self._in_si("speed", rivals[0], speed)
        assert values is not None
        for rival in rivals[1:]:
            other = (rival.unit(SPEED) or SPEED.si).to_si(self.body.numbers(rival).values)
            # The same speed in two units differs only by rounding, to whole mph at worst.
            if not np.allclose(values, other, rtol=0.0, atol=0.25, equal_nan=True):
                raise UserError(f"{ask_for_speed(rivals, self.options)}. The speeds are {listed(rivals)}")
        return Numbers(values, speed.unreadable)

    def _ground_speed(self, column: Column, forward: Floats, sideways: Column) -> Floats:
        unit = SPEED.option(self.account.units["speed"], "--speed-unit")
        speed = ground_speed(forward, unit.to_si(self.body.numbers(sideways).values))
        if speed is None:
            return forward
        self.account.used["sideways"], self.account.units["sideways"] = _label(sideways), unit.name
        self.account.warnings.append(
            f"the car moves along {sideways} as well as {column}, so the speed is the length of both; "
            f"--speed-column {column.index + 1} takes x alone"
        )
        return speed

    def _in_time_order(self, times: Times, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        steps = np.diff(times.seconds.values[rows])
        if (steps < 0).any() and (steps <= 0).all():
            self.account.notes.append("the newest row comes first, so the table is read from the bottom")
            return rows[::-1]
        for row in rows[1:][steps < 0][:1]:
            cell = self.body.cells(times.column)[row].strip()
            raise UserError(
                f"{self.body.place(row)}: the time goes back, to '{cell}' in {times.column}; "
                "sort or split the table, or check --time-column and --decimal"
            )
        if 2 * (steps == 0).sum() > steps.size + 1:
            raise UserError(
                f"most rows repeat the time in {times.column}: give a finer --time-column, or --time-step"
            )
        return rows

    def _in_si(self, role: str, column: Column, numbers: Numbers) -> Floats | None:
        """None leaves out another car or a gap that nobody asked for and that has no unit."""
        quantity, option = _QUANTITIES[role]
        flag = f"--{option.replace('_', '-')}"
        if numbers.unit and not quantity.named(numbers.unit):
            raise UserError(f"{column} is in '{numbers.unit}', which is no unit of {role.replace('_', ' ')}")
        stated = quantity.named(numbers.unit) or column.unit(quantity)
        given = self._given(quantity, option)
        self._warn_of_conflict(column, stated, given)
        unit = given or stated or (self._unlabelled_grade(column, numbers) if role == "grade" else None)
        if unit is None:
            question = f"{column} does not name its unit: give {flag} ({quantity.choices})"
            asked_for = {"gap": self.options.gap_column, "follower_speed": self.options.follower_column}
            if asked_for.get(role, role not in SECOND_CAR):
                raise UserError(question)
            self.account.warnings.append(f"{question} to have it read")
            return None
        self.account.used[role], self.account.units[role] = _label(column), unit.name
        return unit.to_si(numbers.values)

    def _unlabelled_grade(self, column: Column, numbers: Numbers) -> Unit | None:
        steepest = np.abs(np.nan_to_num(numbers.values)).max(initial=0.0)
        if steepest > STEEPEST_UNLABELLED_GRADE:
            return None
        if steepest > 0:
            remarks = self.account.warnings if steepest > STEEP_GRADE else self.account.notes
            remarks.append(f"{column} names no unit and is read as rise over run (--grade-unit)")
        return GRADE.si

    def _given(self, quantity: Quantity, option: str) -> Unit | None:
        text = getattr(self.options, option)
        return None if text is None else quantity.option(text, f"--{option.replace('_', '-')}")

    def _warn_of_conflict(self, column: Column, stated: Unit | None, given: Unit | None) -> None:
        if stated and given and stated != given:
            self.account.warnings.append(
                f"{column} says {stated.name}, but is read as {given.name}, as asked"
            )


def _label(column: Column) -> str:
    return column.name or str(column)
