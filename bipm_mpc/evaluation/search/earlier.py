"""What a search's folder holds from other code. It is kept, but apart from the new scores."""

import csv
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.page import Text
from bipm_mpc.evaluation.search.journal import Journal
from bipm_mpc.evaluation.search.space import Dimension
from bipm_mpc.writing import from_cell

EARLIER = "earlier_scores_[0-9]*"
RESULTS = ("sweep.csv", "trials.csv", "tuned.yaml", "report.html", "metrics.json")

logger = logging.getLogger(__name__)


def set_aside_other_scores(journal: Journal, codes: set[str]) -> None:
    """Say so if the search so far was scored by code other than `codes`, and move its results aside."""
    folder = journal.path.parent
    if _codes_of_results(folder, journal, codes) <= codes:
        return
    results = [folder / name for name in RESULTS if (folder / name).exists()]
    aside = folder / f"earlier_scores_{max(map(_number, folder.glob(EARLIER)), default=0) + 1}"
    try:
        for path in results:
            aside.mkdir(exist_ok=True)
            path.rename(aside / path.name)
    except OSError as error:
        raise UserError(f"cannot move the earlier results to {aside}: {error.strerror}") from None
    logger.warning(
        "the earlier runs were scored by other code (another version, or an edited controller or term), so "
        "they are run again, and old scores are not ranked against new; the old ones stay in %s",
        aside if results else journal.path,
    )


def earlier_note(folder: Path) -> list[Text]:
    names = ", ".join(path.name for path in _earlier(folder))
    note = f"Scores from other code are kept in {names}. Every score here is the present code's."
    return [Text(note)] if names else []


def earlier_trials(folder: Path, dimensions: Sequence[Dimension]) -> list[dict[str, Any]]:
    """The values that were tried under other code and lie in this search's space, without the starts."""
    trials: dict[tuple[Any, ...], dict[str, Any]] = {}
    for table in (path / "trials.csv" for path in _earlier(folder)):
        rows = _rows(table)[1:]
        usable = [values for row in rows if (values := _values_in(row, dimensions))]
        trials |= {tuple(values.values()): values for values in usable}
        if len(usable) < len(rows):
            logger.warning(
                "%d of the trials in %s are not tried again: they have no values in the ranges of --vary",
                len(rows) - len(usable),
                table,
            )
    return list(trials.values())


def _values_in(row: dict[str, str], dimensions: Sequence[Dimension]) -> dict[str, Any] | None:
    try:
        values = {each.name: each.read(from_cell(row[each.name])) for each in dimensions}
    except (KeyError, UserError):
        return None
    return values if all(values[each.name] in each for each in dimensions) else None


def _codes_of_results(folder: Path, journal: Journal, codes: set[str]) -> set[str]:
    """The first release recorded no code, which reads as an empty one."""
    try:
        return set(json.loads((folder / "metrics.json").read_bytes()).get("code", [""]))
    except (OSError, ValueError, AttributeError, TypeError):
        # Killed before it wrote them.
        return journal.codes & codes or journal.codes


def _rows(table: Path) -> list[dict[str, str]]:
    try:
        with table.open(newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file, restval=""))
    except (OSError, ValueError, csv.Error) as error:
        logger.warning("the trials in %s are not tried again: %s", table, error)
        return []


def _earlier(folder: Path) -> list[Path]:
    return sorted(folder.glob(EARLIER), key=_number)


def _number(path: Path) -> int:
    suffix = path.name.rpartition("_")[2]
    return int(suffix) if suffix.isdecimal() else 0
