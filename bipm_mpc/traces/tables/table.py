"""A lead from a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.tables.body import Body
from bipm_mpc.traces.tables.by_distance import are_targets, stop_column
from bipm_mpc.traces.tables.choice import choose_columns
from bipm_mpc.traces.tables.encoding import encoding_doubt
from bipm_mpc.traces.tables.layout import Layout, find_layout
from bipm_mpc.traces.tables.road_columns import distance_column, with_vecto_units
from bipm_mpc.traces.tables.roles import Role
from bipm_mpc.traces.tables.rows import Sheet, open_sheets
from bipm_mpc.traces.tables.values import Values
from bipm_mpc.traces.trace import LeadTrace

DECIMALS = {None: None, "point": ".", "comma": ","}


def read_table(path: Path, options: ReadOptions, account: Account) -> LeadTrace:
    is_vdri = ".vdri" in path.name.lower()
    with open_sheets(path) as sheets:
        sheet, layout = choose_sheet(sheets, options.sheet)
        layout = with_vecto_units(layout, is_vdri)
        account.facts.update(sheet.facts, columns=[column.name for column in layout.columns])
        is_timed = options.time_column is not None or options.time_step is not None
        distance = None if is_timed else distance_column(layout.numeric, is_vdri)
        stop = stop_column(layout.columns, is_vdri) if distance else None
        with _naming_encoding(sheet, layout):
            choice = choose_columns(layout, options, account, distance)
        by_number = all(str(given).isdecimal() for given in (options.time_column, options.speed_column))
        strict_width = sheet.separator is not None and not by_number
        columns = [*choice.columns, *filter(None, [stop])]
        values = Values(
            Body(sheet, layout, columns, DECIMALS[options.decimal], strict_width), options, account
        )
    with _naming_encoding(sheet, layout):
        if distance:
            trace = values.trace_by_distance(path.stem, choice, stop, are_targets(choice.speeds[0], is_vdri))
        else:
            trace = values.trace(path.stem, choice)
    values.note_unused(layout)
    return trace


@contextmanager
def _naming_encoding(sheet: Sheet, layout: Layout) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(
            f"{error}{encoding_doubt(sheet.facts.get('encoding', ''), layout.columns)}"
        ) from error


def choose_sheet(sheets: list[Sheet], wanted: str | None) -> tuple[Sheet, Layout]:
    names = [sheet.name for sheet in sheets]
    if wanted is not None and names != [""]:
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
        if not sheets:
            raise UserError(f"--sheet: there is no '{wanted}' among {names}{suggestion(wanted, names)}")
    if len(sheets) == 1:
        return sheets[0], find_layout(sheets[0])
    tables = []
    for sheet in sheets:
        try:
            tables.append((sheet, find_layout(sheet)))
        except UserError:
            continue
    timed = [table for table in tables if any(column.role is Role.TIME for column in table[1].numeric)]
    if len(timed or tables) != 1:
        raise UserError(f"cannot tell which of the sheets {names} holds the lead: give --sheet")
    return (timed or tables)[0]
