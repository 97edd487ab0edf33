"""Time and memory of `bipm-mpc replay` on a short and a long recording that also hold a bulky topic.

python benchmarks/long_replay.py [--hours 1 10]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing import get_context
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
IMAGE_BYTES = 100_000
TICKS_PER_IMAGE = 10


def messages(hours: float) -> Iterator[tuple[str, int, Any]]:
    """What the nodes would publish behind the WLTC, driven over and over."""
    import numpy as np

    from bipm_mpc import Controller, load_params
    from bipm_mpc.messages.types import own_typestore
    from bipm_mpc.sim.scenario import Scenario
    from bipm_mpc.sim.world import World
    from bipm_mpc.traces.lead import load_lead
    from bipm_mpc.traces.trace import LeadTrace

    def make(name: str, *fields: Any) -> Any:
        return own_typestore().types[name.replace("/", "/msg/")](*fields)

    params, seconds = load_params(), np.arange(hours * 3600 + 1)
    trace = LeadTrace("long", seconds, np.resize(load_lead("wltc_3b").speed, len(seconds)))
    world, controller = World(Scenario(trace), params), Controller(params)
    zero, pixels = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0), np.zeros(IMAGE_BYTES, np.uint8)
    while not world.done:
        now, ego, lead = world.observe()
        command, stamp = controller.step(now, ego, lead), round(now * 1e9)
        header = make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), "")
        ours = make("bipm_mpc/EgoState", header, ego.speed, ego.grade, False, 0.0, 0.0)
        theirs = make(
            "bipm_mpc/LeadState", header, lead.gap, lead.speed, lead.track_id is not None, lead.track_id or 0
        )
        accel = make("geometry_msgs/Accel", zero, zero)
        force = make(
            "bipm_mpc/ForceCommand", header, command.traction, command.brake, accel, str(command.mode)
        )
        inputs = (
            True,
            True,
            ours,
            True,
            theirs,
            "" if world.index % 100 else json.dumps(params.flat()),
            False,
        )
        solve = ("", "", False, 0, 0.0, *[np.zeros(params.horizon)] * 5, 0.0, 0.0, 0)
        yield "/ego/state", stamp, ours
        yield "/lead/state", stamp, theirs
        yield "/command/force", stamp, force
        yield (
            "/controller/status",
            stamp,
            make("bipm_mpc/ControllerStatus", header, world.index, *inputs, force, *solve),
        )
        if world.index % TICKS_PER_IMAGE == 0:
            yield "/camera", stamp, make("sensor_msgs/CompressedImage", header, "jpeg", pixels)
        world.advance(command.traction, command.brake)


def record(bag: Path, hours: float) -> None:
    sys.path.insert(0, str(ROOT))
    from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

    from bipm_mpc.messages.types import own_typestore

    store, connections = own_typestore(), {}
    writer = Writer(bag, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        for topic, stamp, message in messages(hours):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], stamp, store.serialize_cdr(message, message.__msgtype__))


def replay(bag: Path, out: Path, options: list[str]) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    command = [
        sys.executable,
        "-m",
        "bipm_mpc",
        "replay",
        str(bag),
        "--out",
        str(out),
        "--overwrite",
        *options,
    ]
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, nargs="+", default=[1.0, 10.0])
    parser.add_argument("--options", default="", help="for replay, such as --options=--closed-loop")
    args = parser.parse_args()
    print("hours  seconds  time ratio  peak MB  report MB  differing ticks", flush=True)
    first = None
    for hours in args.hours:
        with tempfile.TemporaryDirectory() as folder:
            bag, out = Path(folder, "bag"), Path(folder, "out")
            # In its own process, since a child's peak memory starts from its parent's.
            with get_context("spawn").Pool(1) as pool:
                pool.apply(record, (bag, hours))
            seconds, memory = replay(bag, out, args.options.split())
            first = first or seconds
            report = (out / "report.html").stat().st_size / 1e6
            differing = json.loads((out / "metrics.json").read_text())["replay"].get("differing_ticks", "-")
            figures = f"{seconds:8.1f} {seconds / first:11.1f} {memory:8.0f} {report:10.1f} {differing:>16}"
            print(f"{hours:5g} {figures}", flush=True)


if __name__ == "__main__":
    main()
