"""Finds a route's file, and gives it to the reader of its format."""

from dataclasses import replace
from pathlib import Path

from bipm_mpc.errors import UserError, errors_naming, suggestion
from bipm_mpc.traces.options import RouteOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.routes.course import BUILT_IN_ROUTES, Course
from bipm_mpc.traces.routes.gpx import gpx_points, has_times, is_gpx, read_gpx
from bipm_mpc.traces.routes.table import has_places, read_route_table
from bipm_mpc.traces.tables.road_columns import is_by_place, kinds_of
from bipm_mpc.traces.tables.table import FileTable
from bipm_mpc.user_files import user_path

_NO_OPTIONS = RouteOptions()


def is_route(source: str | Path, options: RouteOptions = _NO_OPTIONS) -> bool:
    """Whether it is a built-in route, or a GPX file or a table of places that has no times."""
    path = user_path(source)
    try:
        if not path.is_file():
            return str(source) in BUILT_IN_ROUTES
        if is_gpx(path):
            return not has_times(gpx_points(path, Account()))
        table = FileTable(path, options, Account())
    except (UserError, OSError):
        return False
    kinds = kinds_of(table.numeric, table.is_vdri)
    return is_by_place(kinds) and has_places(kinds.values())


def load_route(source: str | Path, options: RouteOptions = _NO_OPTIONS) -> Course:
    """Read a table by distance, a .vdri, a GPX file or a built-in route, and log any warning."""
    account = Account()
    course = read_route(source, options, account)
    account.log_warnings(source)
    return replace(course, warnings=account.warnings_about(source))


def read_route(source: str | Path, options: RouteOptions, account: Account) -> Course:
    """As `load_route`, but fills `account`, which keeps what was learnt even if the file is refused."""
    path = user_path(source)
    with errors_naming(source):
        if str(source) in BUILT_IN_ROUTES and not path.is_file():
            path, options = BUILT_IN_ROUTES[str(source)], _NO_OPTIONS
        if not path.exists():
            hint = suggestion(str(source), BUILT_IN_ROUTES) or f" ({', '.join(BUILT_IN_ROUTES)})"
            raise UserError(f"this is neither a file nor a built-in route{hint}")
        if not path.is_file():
            raise UserError("a route is a file, and this is a folder, a pipe or a device")
        if is_gpx(path):
            account.facts["kind"] = "GPX route"
            return read_gpx(path, account)
        account.facts["kind"] = "route table"
        return read_route_table(path, options, account)
