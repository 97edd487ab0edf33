"""What `check` prints of its runs."""

from collections.abc import Sequence

from bipm_mpc.evaluation.checks.manoeuvres import ManoeuvreOutcome
from bipm_mpc.evaluation.checks.scaling import Scale
from bipm_mpc.evaluation.page import PageTable, Verdict

NOT_POSSIBLE = "not possible"


def result(passed: bool, failed: bool) -> bool | str:
    return passed if passed or failed else NOT_POSSIBLE


def tally(results: Sequence[bool | str], demand: str) -> Verdict:
    """Runs that are not possible neither pass nor fail, but they alone prove nothing."""
    passed, impossible = results.count(True), results.count(NOT_POSSIBLE)
    text = f"{passed} of {len(results)} runs {demand}"
    if impossible:
        text += f"; {results.count(False)} failed, {impossible} {NOT_POSSIBLE} for this vehicle"
    return Verdict(passed > 0 and False not in results, text)


def manoeuvre_tables(
    title: str,
    outcomes: Sequence[ManoeuvreOutcome],
    cars: Sequence[str],
    scales: Sequence[Scale],
    verbose: bool,
) -> list[PageTable]:
    """`outcomes` has each manoeuvre on each car, and `scales` one entry for each manoeuvre."""
    results = [result(outcome.passed, outcome.failed) for outcome in outcomes]
    firsts = range(0, len(outcomes), len(cars))
    rows = [[outcomes[first].manoeuvre, *results[first : first + len(cars)]] for first in firsts]
    changes = [[row[0], str(scale)] for row, scale in zip(rows, scales, strict=True) if str(scale)]
    details = [
        [outcome.manoeuvre, outcome.car, finding.passed, str(finding)]
        for outcome in outcomes
        for finding in (outcome.findings if verbose else outcome.failures)
        if finding.name not in outcome.impossible
    ]
    impossible = [
        [outcome.manoeuvre, outcome.car, str(finding), outcome.impossible[finding.name]]
        for outcome in outcomes
        for finding in outcome.failures
        if finding.name in outcome.impossible
    ]
    tables = [
        PageTable("Scaled to this vehicle", ["manoeuvre", "change"], changes),
        PageTable(title, ["manoeuvre", *cars], rows),
        PageTable("Measured", ["manoeuvre", "car", "result", "finding"], details),
        PageTable("Not possible for this vehicle", ["manoeuvre", "car", "finding", "why"], impossible),
    ]
    return [table for table in tables if table.rows]
