"""A lead's speed profile from a table, a bag, SUMO's FCD output, a GPX track or a built-in cycle."""

from dataclasses import replace
from pathlib import Path

from bipm_mpc.errors import UserError, errors_naming, suggestion
from bipm_mpc.traces.bags.files import is_bag
from bipm_mpc.traces.fcd import read_fcd
from bipm_mpc.traces.options import FCD_KIND, ReadOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.routes.gpx import is_gpx
from bipm_mpc.traces.tables.lead import read_table
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.traces.track import read_track
from bipm_mpc.traces.xml_files import xml_root
from bipm_mpc.user_files import user_path

# Regulatory drive cycles. data/README.md credits their sources.
CYCLES = ("wltc_3b", "udds", "hwfet", "us06")
NO_OPTIONS = ReadOptions()
GPX_KIND = "GPX track"


def cycle_path(name: str) -> Path | None:
    """The table of the built-in cycle `name`, if there is one."""
    return Path(__file__).with_name("data") / f"{name.lower()}.csv" if name.lower() in CYCLES else None


def load_lead(source: str | Path, options: ReadOptions = NO_OPTIONS) -> LeadTrace:
    """Read a file, a bag's folder or a cycle's name, and log a warning for any data left out."""
    account = Account()
    trace = read_lead(source, options, account)
    account.log_warnings(source)
    return replace(trace, warnings=account.warnings_about(source))


def read_lead(source: str | Path, options: ReadOptions, account: Account) -> LeadTrace:
    """As `load_lead`, but fills `account`, which keeps what was learnt even if the file is refused."""
    path = user_path(source)
    # A folder named after a cycle is more likely the results of a run on it than a bag.
    cycle = None if path.is_file() else cycle_path(str(source))
    if cycle is None and not path.exists():
        hint = suggestion(str(source), CYCLES) or f" ({', '.join(CYCLES)})"
        raise UserError(f"'{source}' is neither a file nor a built-in cycle{hint}")
    with errors_naming(source):
        if cycle is not None:
            account.facts["kind"] = "built-in cycle"
            return read_table(cycle, ReadOptions(encoding="utf-8"), account)
        if not path.is_dir() and not path.is_file():
            raise UserError("this is a pipe or a device; save its content to a file first")
        kind = account.facts["kind"] = _kind(path)
        if idle := options.idle_flags(kind):
            account.warnings.append(f"{', '.join(idle)} has no effect on a {kind}")
        if kind == "bag":
            from bipm_mpc.traces.bags.lead import read_bag_lead

            return read_bag_lead(path, options, account)
        if kind == FCD_KIND:
            return read_fcd(path, options.vehicle, account)
        return read_track(path, account) if kind == GPX_KIND else read_table(path, options, account)


def _kind(path: Path) -> str:
    if is_bag(path):
        return "bag"
    if xml_root(path) == "fcd-export":
        return FCD_KIND
    return GPX_KIND if is_gpx(path) else "table"
