"""Which columns to read: those that the options name, and otherwise those that the header does."""

from dataclasses import dataclass, field

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.tables.layout import Layout
from bipm_mpc.traces.tables.roles import Column, Role
from bipm_mpc.units import DISTANCE, LENGTH, SPEED, TIME, split_brackets, words

_MOST_LISTED = 20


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
        return list(dict.fromkeys(filter(None, chosen)))


def choose_columns(layout: Layout, options: ReadOptions, account: Account, distance: Column | None) -> Choice:
    """In a table by distance, `distance` stands in the place of the time."""
    times = [distance] if distance else time_columns(layout, options)
    speeds = _speeds(layout, options, times)
    if not layout.has_header and not times and not options.time_step and len(layout.numeric) == 2:
        times = [column for column in layout.numeric if column not in speeds][:1]
        speeds = speeds or layout.numeric[1:]
    _require(layout, options, times, speeds)
    if distance is None and options.time_unit is None:
        _refuse_distances(times, speeds[0], options)
    choice = Choice(times, speeds)
    if options.speed_column is None:
        choice.sideways = next((column for column in layout.numeric if column.is_y_of(speeds[0])), None)
        others = [column for column in _with_role(layout, Role.SPEED) if column not in speeds]
        if others and speeds[0].role is Role.SPEED:
            account.notes.append(f"--speed-column can choose {listed(others)} instead")
    _choose_extras(layout, options, choice, account)
    _choose_second_car(layout, choice, account)
    return choice


def listed(columns: list[Column], most: int = _MOST_LISTED) -> str:
    names = [f"{column.index + 1} {column}" if column.name else str(column) for column in columns]
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def ask_for_speed(candidates: list[Column], options: ReadOptions) -> str:
    labelled = options.speed_unit or all(column.unit(SPEED) for column in candidates)
    unit = "" if labelled else f", and --speed-unit ({SPEED.choices}) if its name has no unit"
    return f"cannot tell which column is the speed: give --speed-column{unit}"


def _with_role(layout: Layout, role: Role) -> list[Column]:
    """A column with values near the top goes before one without, such as a side table's."""
    return [column for column in layout.numeric if column.role is role] or [
        column for column in layout.columns if column.role is role
    ]


def named_column(layout: Layout, wanted: str, flag: str) -> Column:
    columns = list(dict.fromkeys([*layout.columns, *layout.numeric]))
    wanted = " ".join(str(wanted).split())
    matches = [column for column in columns if column.name == wanted]
    matches = matches or [column for column in columns if column.name.casefold() == wanted.casefold()]
    if not matches and wanted.isdecimal():
        matches = [column for column in columns if column.index + 1 == int(wanted)]
    if len(matches) > 1:
        raise UserError(f"several columns are named '{wanted}': give {flag} the number of {listed(matches)}")
    if not matches:
        hint = suggestion(wanted, [column.name for column in columns])
        raise UserError(f"{flag}: there is no column '{wanted}' among {listed(columns)}{hint}")
    return matches[0]


def time_columns(layout: Layout, options: ReadOptions) -> list[Column]:
    if options.time_step is not None:
        return []
    if options.time_column is not None:
        return [named_column(layout, options.time_column, "--time-column")]
    candidates = _with_role(layout, Role.TIME)
    if not candidates and len(layout.numeric) == 2:
        return [column for column in layout.numeric if column.role is None and column.unit(TIME)]
    return sorted(candidates, key=lambda column: column.unit(TIME) is None)


def _speeds(layout: Layout, options: ReadOptions, times: list[Column]) -> list[Column]:
    if options.speed_column is not None:
        return [named_column(layout, options.speed_column, "--speed-column")]
    roles = [Role.LEAD_SPEED, Role.SECOND_SPEED, Role.SPEED, Role.FOLLOWER_SPEED]
    for role in roles[2:] if options.relative_speed_column else roles:
        if candidates := _with_role(layout, role):
            return [column for column in candidates if column.is_plain_speed] or candidates
    rest = [column for column in layout.numeric if column not in times]
    # Beside the time, a lone column such as 'NEDC' is the speed, unless it says that it is something else.
    if len(rest) != 1 or rest[0].role or rest[0].remark or rest[0].unit(LENGTH) or rest[0].unit(TIME):
        return []
    return rest


def _require(layout: Layout, options: ReadOptions, times: list[Column], speeds: list[Column]) -> None:
    """Ask for all that is missing at once."""
    questions = []
    if not times and options.time_step is None:
        questions.append("cannot tell which column is the time: give --time-column, or --time-step")
    unlabelled_rivals = len(speeds) > 1 and not all(column.unit(SPEED) for column in speeds)
    if not speeds or unlabelled_rivals:
        questions.append(ask_for_speed(speeds or layout.numeric, options))
    if questions:
        raise UserError(f"{'; '.join(questions)}. The columns of numbers are {listed(layout.numeric)}")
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


def _choose_extras(layout: Layout, options: ReadOptions, choice: Choice, account: Account) -> None:
    def choose(role: str, given: str | None, flag: str, candidates: list[Column]) -> None:
        if given is not None:
            if given.lower() != "none":
                choice.extras[role] = named_column(layout, given, flag)
        elif len(candidates) == 1:
            choice.extras[role] = candidates[0]
        elif candidates:
            account.warnings.append(f"read none of {listed(candidates)}: choose one with {flag}")

    choose("grade", options.grade_column, "--grade-column", _with_role(layout, Role.GRADE))
    choose("relative_speed", options.relative_speed_column, "--relative-speed-column", [])
    if "relative_speed" not in choice.extras:
        followers = _with_role(layout, Role.FOLLOWER_SPEED) or _with_role(layout, Role.SPEED)
        leads = choice.speeds[0].role in (Role.LEAD_SPEED, Role.SECOND_SPEED)
        choose("follower_speed", options.follower_column, "--follower-column", followers if leads else [])
        if not leads and (relative := _with_role(layout, Role.RELATIVE_SPEED)):
            account.warnings.append(
                f"{choice.speeds[0]} is read as the lead's speed; if it is the follower's, add "
                f"--relative-speed-column {relative[0]} (lead less follower) and --relative-speed-unit"
            )
    follows = choice.extras.keys() & {"follower_speed", "relative_speed"}
    choose("gap", options.gap_column, "--gap-column", _with_role(layout, Role.GAP) if follows else [])


def _choose_second_car(layout: Layout, choice: Choice, account: Account) -> None:
    speeds, gaps = _with_role(layout, Role.SECOND_SPEED), _with_role(layout, Role.SECOND_GAP)
    if choice.speeds[0].role is not Role.LEAD_SPEED or not speeds + gaps:
        return
    if len(speeds) == len(gaps) == 1:
        choice.extras.update(second_speed=speeds[0], second_gap=gaps[0])
    else:
        account.warnings.append(
            f"read none of {listed(speeds + gaps)}: a second car needs one speed and one gap"
        )
