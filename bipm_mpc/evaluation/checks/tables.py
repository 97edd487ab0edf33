"""What `check` prints of its runs."""

from collections.abc import Iterable, Sequence

from bipm_mpc.evaluation.checks.manoeuvres import ManoeuvreOutcome
from bipm_mpc.evaluation.checks.physics import OUTSIDE
from bipm_mpc.evaluation.checks.scaling import Scale
from bipm_mpc.evaluation.page import PageTable, Verdict

NOT_POSSIBLE = "not possible"


def result(passed: bool, failed: bool, excuses: Iterable[str] = ()) -> bool | str:
    if passed or failed:
        return passed
    return OUTSIDE if any(excuse.startswith(OUTSIDE) for excuse in excuses) else NOT_POSSIBLE


def result_of(outcome: ManoeuvreOutcome) -> bool | str:
    return result(outcome.passed, outcome.failed, outcome.impossible.values())


def tally(results: Sequence[bool | str], demand: str) -> Verdict:
    """Runs that are excused neither pass nor fail, but they alone prove nothing."""
    passed = results.count(True)
    text = f"{passed} of {len(results)} runs {demand}"
    counts = {
        f"{NOT_POSSIBLE} for this vehicle": results.count(NOT_POSSIBLE),
        OUTSIDE: results.count(OUTSIDE),
    }
    if excused := [f"{count} {words}" for words, count in counts.items() if count]:
        text += f"; {results.count(False)} failed, {', '.join(excused)}"
    return Verdict(passed > 0 and False not in results, text)


def manoeuvre_tables(
    title: str,
    outcomes: Sequence[ManoeuvreOutcome],
    cars: Sequence[str],
    scales: Sequence[Scale],
    verbose: bool,
) -> list[PageTable]:
    """`outcomes` has each manoeuvre on each car, and `scales` one entry for each manoeuvre."""
    results = [result_of(outcome) for outcome in outcomes]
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
        PageTable("Neither passed nor failed", ["manoeuvre", "car", "finding", "why"], impossible),
    ]
    return [table for table in tables if table.rows]
