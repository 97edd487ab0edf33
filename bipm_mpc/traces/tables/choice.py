"""Which columns of a lead's table to read: those that the options name, or else the header."""

from dataclasses import dataclass, field

from bipm_mpc.errors import UserError
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.tables.columns import Column, Role, listed
from bipm_mpc.traces.tables.table import FileTable
from bipm_mpc.traces.tables.times import time_columns
from bipm_mpc.units import DISTANCE, LENGTH, SPEED, TIME, split_brackets, words


@dataclass
class Choice:
    """Several `times` or `speeds` are rivals, which serve only if their values agree.

    `sideways` is the y of a speed that is the x of a velocity.
    """

    times: list[Column]
    speeds: list[Column]
    extras: dict[str, Column] = field(default_factory=dict)
    sideways: Column | None = None

    @property
    def columns(self) -> list[Column]:
        chosen = [*self.times, *self.speeds, *self.extras.values(), self.sideways]
        return list(filter(None, chosen))


def choose_columns(table: FileTable, options: ReadOptions, distance: Column | None) -> Choice:
    """In a table by distance, `distance` stands in the place of the time."""
    times = [distance] if distance else time_columns(table, options)
    speeds = _speeds(table, options, times)
    if not table.has_header and not times and not options.time_step and len(table.numeric) == 2:
        times = [column for column in table.numeric if column not in speeds][:1]
        speeds = speeds or table.numeric[1:]
    _require(table, options, times, speeds)
    if distance is None and options.time_unit is None:
        _refuse_distances(times, speeds[0], options)
    choice = Choice(times, speeds)
    if options.speed_column is None:
        choice.sideways = next((column for column in table.numeric if column.is_y_of(speeds[0])), None)
        others = [column for column in table.with_role(Role.SPEED) if column not in speeds]
        if others and speeds[0].role is Role.SPEED:
            table.account.notes.append(f"--speed-column can choose {listed(others)} instead")
    _choose_extras(table, options, choice)
    _choose_second_car(table, choice)
    return choice


def ask_for_speed(candidates: list[Column], options: ReadOptions) -> str:
    labelled = options.speed_unit or all(column.unit(SPEED) for column in candidates)
    unit = "" if labelled else f", and --speed-unit ({SPEED.choices}) if its name has no unit"
    return f"cannot tell which column is the speed: give --speed-column{unit}"


def _speeds(table: FileTable, options: ReadOptions, times: list[Column]) -> list[Column]:
    if options.speed_column is not None:
        return [table.named(options.speed_column, "--speed-column")]
    roles = [Role.LEAD_SPEED, Role.SECOND_SPEED, Role.SPEED, Role.FOLLOWER_SPEED]
    for role in roles[2:] if options.relative_speed_column else roles:
        if candidates := table.with_role(role):
            return [column for column in candidates if column.is_plain_speed] or candidates
    rest = [column for column in table.numeric if column not in times]
    # Beside the time, a lone column such as 'NEDC' is the speed, unless it says that it is something else.
    if len(rest) != 1 or rest[0].role or rest[0].remark or rest[0].unit(LENGTH) or rest[0].unit(TIME):
        return []
    return rest


def _require(table: FileTable, options: ReadOptions, times: list[Column], speeds: list[Column]) -> None:
    """Ask for all that is missing at once."""
    questions = []
    if not times and options.time_step is None:
        questions.append("cannot tell which column is the time: give --time-column, or --time-step")
    unlabelled_rivals = len(speeds) > 1 and not all(column.unit(SPEED) for column in speeds)
    if not speeds or unlabelled_rivals:
        questions.append(ask_for_speed(speeds or table.numeric, options))
    if questions:
        raise UserError(f"{'; '.join(questions)}. The columns of numbers are {table.listing}")
    if speeds[0] in times:
        raise UserError(f"{speeds[0]} cannot be both time and speed: check --time-column and --speed-column")


def _refuse_distances(times: list[Column], speed: Column, options: ReadOptions) -> None:
    for column in times:
        if options.time_column and column.role is not Role.TIME and column.unit(DISTANCE):
            raise UserError(f"{column} is a distance, not a time: leave out --time-column")
        # Among symbols such as v, s is as likely to be the distance as the unit.
        in_doubt = not TIME.named(column.remark) and (column.remark or words(speed.name)[:1] == ["v"])
        is_symbol = words(split_brackets(column.name)[0]) == ["s"] and in_doubt
        if is_symbol and len(times) == 1 and not options.time_column:
            raise UserError(
                "'s' can be seconds or a distance: give --time-unit s, or name the column 's [m]'"
            )


def _choose_extras(table: FileTable, options: ReadOptions, choice: Choice) -> None:
    def choose(role: str, given: str | None, flag: str, candidates: list[Column]) -> None:
        if given is not None:
            if given.lower() != "none":
                choice.extras[role] = table.named(given, flag)
        elif len(candidates) == 1:
            choice.extras[role] = candidates[0]
        elif candidates:
            table.account.warnings.append(f"read none of {listed(candidates)}: choose one with {flag}")

    choose("grade", options.grade_column, "--grade-column", table.with_role(Role.GRADE))
    choose("relative_speed", options.relative_speed_column, "--relative-speed-column", [])
    if "relative_speed" not in choice.extras:
        followers = table.with_role(Role.FOLLOWER_SPEED) or table.with_role(Role.SPEED)
        leads = choice.speeds[0].role in (Role.LEAD_SPEED, Role.SECOND_SPEED)
        choose("follower_speed", options.follower_column, "--follower-column", followers if leads else [])
        if not leads and (relative := table.with_role(Role.RELATIVE_SPEED)):
            table.account.warnings.append(
                f"{choice.speeds[0]} is read as the lead's speed; if it is the follower's, add "
                f"--relative-speed-column {relative[0]} (lead less follower) and --relative-speed-unit"
            )
    follows = choice.extras.keys() & {"follower_speed", "relative_speed"}
    choose("gap", options.gap_column, "--gap-column", table.with_role(Role.GAP) if follows else [])


def _choose_second_car(table: FileTable, choice: Choice) -> None:
    speeds, gaps = table.with_role(Role.SECOND_SPEED), table.with_role(Role.SECOND_GAP)
    if choice.speeds[0].role is not Role.LEAD_SPEED or not speeds + gaps:
        return
    if len(speeds) == len(gaps) == 1:
        choice.extras.update(second_speed=speeds[0], second_gap=gaps[0])
    else:
        table.account.warnings.append(
            f"read none of {listed(speeds + gaps)}: a second car needs one speed and one gap"
        )
