"""Which term held the car back, and when."""

from bipm_mpc.evaluation.page import PageTable, Zoom
from bipm_mpc.evaluation.scoring.events import SEPARATION, longest_spells
from bipm_mpc.evaluation.scoring.metrics import shares
from bipm_mpc.traces.runlog import RunLog


def limiting_term_tables(log: RunLog) -> list[PageTable]:
    """One table, or none if the log names no term."""
    time, terms, rows = log["time_s"], log["limiting_term"], []
    for term, share in sorted(shares(terms).items(), key=lambda item: -item[1]):
        spells = longest_spells(terms == term)
        first, (start, end) = time[min(spells)[0]], time[[spells[0][0], spells[0][1] - 1]]
        since = Zoom(f"{first:.1f}", first - SEPARATION, first + SEPARATION)
        longest = Zoom(f"{start:.1f} to {end:.1f}", start - SEPARATION, end + SEPARATION)
        rows.append([term, f"{share:.1%}", len(spells), since, longest])
    columns = ["Term", "Share of the ticks", "Spells", "First at (s)", "Longest spell (s)"]
    note = "On each tick, the term that would have charged most for more speed. The plots show every spell."
    return [PageTable("What held the car back", columns, rows, note)] if rows else []
