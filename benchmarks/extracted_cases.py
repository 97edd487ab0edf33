"""Records each built-in manoeuvre, extracts it, and measures how near the case comes in speed."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "test")]


def speed_errors(name: str, starts: list[float]) -> list[float]:
    from evaluation.replay.recorded_runs import bag_of  # type: ignore[import-not-found, unused-ignore]

    from bipm_mpc.evaluation.replay.case.assembly import ExtractedCase
    from bipm_mpc.evaluation.replay.sources import ReplayInputs
    from bipm_mpc.evaluation.replay.window import Window
    from bipm_mpc.sim.scenario import load_scenario
    from bipm_mpc.traces.bags.bag import open_bag
    from bipm_mpc.traces.bags.recording import Recording
    from bipm_mpc.traces.options import RecordingOptions
    from bipm_mpc.traces.reading import Account

    with tempfile.TemporaryDirectory() as folder:
        path = bag_of(load_scenario(name), Path(folder, "bag"))
        with open_bag(path, [], None) as bag:
            inputs = ReplayInputs.of_bag(Recording(bag, RecordingOptions({}), Account()), {})
            return [
                ExtractedCase(inputs, Window(start), (), lambda _: None).speed_error() for start in starts
            ]


def main() -> None:
    from bipm_mpc.sim import manoeuvre_files as files

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=float, nargs="+", default=[0.0, 3.0], help="seconds into each run")
    starts = parser.parse_args().starts
    for group in (
        files.built_in_manoeuvres,
        files.built_in_scenes,
        files.built_in_routes,
        files.built_in_faults,
    ):
        names = list(group())
        for start, errors in zip(
            starts, np.transpose([speed_errors(name, starts) for name in names]), strict=True
        ):
            worst = ", ".join(f"{names[row]} {errors[row]:.2f}" for row in np.argsort(-errors)[:8])
            print(
                f"{group.__name__} from {start:g} s: median {np.median(errors):.2f} m/s, "
                f"{np.sum(errors <= 0.5)} of {len(errors)} within 0.5; worst {worst}",
                flush=True,
            )


if __name__ == "__main__":
    main()
