"""The tracker alone, in machine code."""

from bipm_mpc.macc.tracking.records import Frame
from bipm_mpc.macc.tracking.tracker import Tracker
from bipm_mpc.solvers.jit.entries import entry


@entry
def _take(tracker: Tracker, frame: Frame):
    tracker.take(frame)


def targets_after(tracker, frame, rows):
    tracker.load(rows)
    _take(tracker, frame)
    return tracker.listed()
