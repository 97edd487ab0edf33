"""The runs of a search that are finished."""

import json
from pathlib import Path

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.search.jobs import Job, Outcome

JOURNAL = "journal.jsonl"
JOURNAL_VERSION = 1


class Journal:
    """Outcomes by job key, a line each, written as they arrive. Opening an earlier one resumes it."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL
        self.outcomes: dict[str, Outcome] = {}
        self.codes: set[str] = set()
        for line in self.path.read_bytes().splitlines() if self.path.exists() else []:
            try:
                entry = json.loads(line)
                self.outcomes[entry["key"]] = entry["outcome"]
                self.codes.add(entry.get("code", ""))
            except (ValueError, KeyError, TypeError):
                continue  # Torn by a crash; that job runs again.

    def add(self, job: Job, outcome: Outcome) -> None:
        self.outcomes[job.key] = outcome
        self.codes.add(job.code)
        entry = {
            "format_version": JOURNAL_VERSION,
            "key": job.key,
            "code": job.code,
            "lead": job.case.name,
            "outcome": outcome,
        }
        try:
            with self.path.open("a", encoding="utf-8") as file:
                # The newline comes first, so that a torn line cannot spoil the next.
                file.write(("\n" if file.tell() else "") + json.dumps(entry))
        except OSError as error:
            raise UserError(f"cannot write {self.path}: {error.strerror}") from None
