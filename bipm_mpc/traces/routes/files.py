"""Finds a route's file, and gives it to the reader of its format."""

from pathlib import Path

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.traces.reading import Account, errors_naming
from bipm_mpc.traces.routes.columns import RouteOptions
from bipm_mpc.traces.routes.course import Course
from bipm_mpc.traces.routes.gpx import is_gpx, read_gpx
from bipm_mpc.traces.routes.table import read_route_table

BUILT_IN_ROUTES = {"hill_town": Path(__file__).with_name("hill_town.csv")}
_NO_OPTIONS = RouteOptions()


def load_route(source: str | Path, options: RouteOptions = _NO_OPTIONS) -> Course:
    """Read a table by distance, a .vdri, a GPX file or a built-in route, and log any warning."""
    account = Account()
    course = read_route(source, options, account)
    account.log_warnings(source)
    return course


def read_route(source: str | Path, options: RouteOptions, account: Account) -> Course:
    """As `load_route`, but fills `account`, which keeps what was learnt even if the file is refused."""
    path = Path(source).expanduser()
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
