"""Time and peak memory of each feature, on a small and a ten times larger input, beside another tree's.

python benchmarks/features.py [--beside OTHER_CHECKOUT] [--size 1] [FEATURE ...]

Each run is a new process. A command's time is the whole wait, with its start; a Python feature's is that of
its calls alone. Memory is that of the largest process. The inputs are drawn from --seed and are the same for
both trees, except that each reads the bags and results that it wrote itself.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from string import Formatter
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
LANE_DROP = ROOT / "bipm_mpc" / "sim" / "sumo" / "lane_drop" / "lane_drop.net.xml"
GROWTH = 10
COLD = "first_command"


class Feature(NamedTuple):
    """In a command's `words`, {n} is the size, {lead}, {route} and {town} are inputs of that size, and
    another feature's name is the folder that it wrote."""

    interface: str
    small: int
    unit: str
    words: str = ""


FEATURES = {
    COLD: Feature("python", 1, "empty cache"),
    "step_lead": Feature("python", 300, "ticks"),
    "step_objects": Feature("python", 300, "ticks"),
    "step_route": Feature("python", 300, "ticks"),
    "plan": Feature("python", 300, "solves"),
    "graph": Feature("python", 50, "poses"),
    "inspect": Feature("command", 2000, "s", "inspect {lead}"),
    "simulate": Feature("command", 100, "s", "simulate {lead} --out {out}"),
    "route": Feature("command", 600, "m", "simulate --route {route} --out {out}"),
    "platoon": Feature("command", 15, "s", "simulate {lead} --platoon 3 --out {out}"),
    "compare": Feature("command", 100, "s", "compare {simulate} {simulate} --out {out}"),
    "check": Feature("command", 5, "runs", "check --random {n} --family faulty --car nominal --seed {seed}"),
    "sweep": Feature("command", 2, "runs", "sweep lead_leaves --grid time_gap=1.2:2:{n} --out {out}"),
    "tune": Feature(
        "command", 1, "trials", "tune waves_15s --held-out cut_in --manoeuvres stop --trials {n} --out {out}"
    ),
    "traffic": Feature("command", 1, "cars", "traffic {town} --out {out}"),
    "seeds": Feature("command", 1, "seeds", "traffic {village} --seeds {n} --out {out}"),
    "paper": Feature("command", 10, "s", "paper {lead} --out {out}"),
    "bench": Feature("command", 20, "ticks", "bench udds --horizons 20 --solvers pd --ticks {n} --out {out}"),
    "drive": Feature("node", 15, "s", "drive {lead} --out {out}"),
    "replay": Feature("command", 15, "s", "replay {drive}/bag --out {out}"),
    "identify": Feature("command", 15, "s", "identify {drive}/bag --out {out} {no_check}"),
    "extract": Feature("command", 15, "s", "extract {drive}/bag --out {out}.yaml"),
    "realtime": Feature("node", 2, "s", "realtime {lead} --duration {n} --out {out}"),
}


# The inputs.


def write_lead(file: Path, seconds: int, random: Random) -> Path:
    waves = [
        (random.uniform(2.0, 4.0), random.uniform(3.0, 12.0), random.uniform(0.0, 6.0)) for _ in range(3)
    ]

    def speed(now: float) -> float:
        return 14.0 + sum(height * math.sin(now / span + phase) for height, span, phase in waves)

    rows = (f"{tick / 10},{speed(tick / 10):.3f}" for tick in range(10 * seconds + 1))
    file.write_text("\n".join(["time_s,speed_mps", *rows]))
    return file


def write_route(file: Path, metres: int, random: Random) -> Path:
    rows = (
        f"{place},{random.choice((14, 19, 25))},{random.uniform(-4.0, 4.0):.1f}"
        for place in range(0, metres + 1, 200)
    )
    file.write_text("\n".join(["distance_m,speed_limit_mps,grade_percent", *rows]))
    return file


def write_town(file: Path, cars: int, random: Random) -> Path:
    """Our cars and as many others, through the lane drop."""
    flows = "".join(
        f'<vType id="{kind}"/><flow id="{kind}" type="{kind}" from="two_lanes" to="beyond" number="{cars}" '
        'period="10" departLane="random" departSpeed="desired"/>'
        for kind in ("ours", "human")
    )
    file.with_suffix(".xml").write_text(f"<routes>{flows}</routes>")
    options = {"net-file": LANE_DROP, "route-files": file.with_suffix(".xml"), "seed": random.randrange(1000)}
    settings = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
    file.write_text(f"<configuration>{settings}</configuration>")
    return file


INPUTS: dict[str, tuple[Callable[[Path, int, Random], Path], str]] = {
    "lead": (write_lead, "csv"),
    "route": (write_route, "csv"),
    "town": (write_town, "sumocfg"),
    "village": (lambda file, _, random: write_town(file, 1, random), "sumocfg"),
}


# The Python features, each of which returns the work to time. They use only the manual's names.


def steps(name: str, ticks: int, random: Random) -> Callable[[], Any]:
    from bipm_mpc import Controller, Ego, Lead, Objects, Route, Stop, TrackedObject, load_params

    controller, speed, gauss = Controller(load_params()), 22.0, random.gauss
    holding = controller.params.vehicle.resistance(speed)

    def inputs(tick: int) -> tuple[Ego, Lead | Objects, Route | None]:
        now, route = tick / 10, None
        seen: Lead | Objects = Lead(now, gauss(42.0, 0.2), gauss(speed, 0.1), 0)
        if name == "step_objects":
            places = ((42.0 + k // 5 * 11.0, 3.5 * ((k + 2) % 5 - 2)) for k in range(64))
            cars = [
                TrackedObject(gauss(x, 0.2), gauss(y, 0.1), gauss(speed, 0.1), width=1.8, track_id=k)
                for k, (x, y) in enumerate(places)
            ]
            seen = Objects(now, cars)
        if name == "step_route" and tick % 5 == 0:
            route = Route(now, [0.0, 400.0, 900.0, 1500.0], [25.0, 19.0, 25.0, 25.0], stops=[Stop(1200.0)])
        return Ego(now, speed, yaw_rate=0.0), seen, route

    frames = [inputs(tick) for tick in range(ticks)]
    return lambda: [
        controller.step(ego.stamp, ego, seen, route=route, sent=holding).mode for ego, seen, route in frames
    ]


def plans(_name: str, solves: int, random: Random) -> Callable[[], Any]:
    from bipm_mpc import Planner, load_params

    planner = Planner(load_params("paper", {"horizon": 20}))
    states = [(random.gauss(12.0, 0.2), random.gauss(20.0, 0.5)) for _ in range(solves)]
    return lambda: [planner.solve(speed, gap, 250.0, 0.0, [12.0] * 21).solved for speed, gap in states]


def graph(_name: str, poses: int, random: Random) -> Callable[[], Any]:
    from bipm_mpc.graph import Graph

    def build_and_solve(count: int) -> None:
        chain = Graph()
        points = [chain.variable(f"p{k}", 2) for k in range(count)]
        chain.cost(lambda p: p, points[0])
        for k in range(1, count):
            move = chain.parameter(f"move{k}", 2)
            chain.cost(lambda a, b, d: b - a - d, points[k - 1], points[k], move)
            chain.inequality(lambda p: p[1] ** 2 - 4.0, points[k])
        moves = {f"move{k}": [1.0, random.gauss(0.0, 0.7)] for k in range(1, count)}
        assert chain.compile().solve(moves).solved

    build_and_solve(2)
    return lambda: build_and_solve(poses)


def time_calls(name: str, size: int, seed: int) -> float:
    work = {"plan": plans, "graph": graph}.get(name, steps)(name, size, Random(seed))
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


# Running and showing.


class Cost(NamedTuple):
    seconds: float = math.nan
    megabytes: float = math.nan


class Tree:
    """Runs each feature at each size once, on a checkout's code. One that fails or is missing costs NaN."""

    def __init__(self, root: Path, folder: Path, seed: int) -> None:
        self._root, self._folder, self._seed = root.resolve(), folder, seed
        self._costs: dict[tuple[str, int], Cost] = {}
        folder.mkdir()
        self.cost("step_route", 1)  # This fills the compile cache.

    def cost(self, name: str, size: int) -> Cost:
        if (name, size) not in self._costs:
            self._costs[name, size] = self._run(name, size)
        return self._costs[name, size]

    def callback_seconds(self, size: int, share: str) -> float:
        """From a tick's callback to its published command."""
        if math.isnan(self.cost("realtime", size).seconds):
            return math.nan
        figures = json.loads((self._out("realtime", size) / "realtime.json").read_text())
        return float(figures["milliseconds"]["callback_to_command"][share]) / 1e3

    def _out(self, name: str, size: int) -> Path:
        return self._folder / f"{name}_{size}"

    def _field(self, field: str, name: str, size: int) -> object:
        if field in INPUTS:
            write, suffix = INPUTS[field]
            return write(self._folder / f"{field}_{size}.{suffix}", size, Random(self._seed))
        if field in FEATURES:
            self.cost(field, size)
            return self._out(field, size)
        if field == "no_check":  # For the same work: not every release's identify ends with a check.
            source = (self._root / "bipm_mpc" / "cli" / "commands" / "identify.py").read_text(
                encoding="utf-8"
            )
            return "--no-check" if "--no-check" in source else ""
        return {"n": size, "seed": self._seed, "out": self._out(name, size)}[field]

    def _run(self, name: str, size: int) -> Cost:
        words, environment = FEATURES[name].words, os.environ | {"PYTHONPATH": str(self._root)}
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        if name == COLD:
            environment["BIPM_MPC_CACHE"] = str(self._out(name, size))
        fields = {field: self._field(field, name, size) for _, field, *_ in Formatter().parse(words) if field}
        arguments = ["-m", "bipm_mpc", *filter(None, (word.format(**fields) for word in words.split()))]
        if not words:
            arguments = [__file__, name, "--calls", str(size), "--seed", str(self._seed)]
        with tempfile.TemporaryFile("w+") as output:
            began = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, *arguments], cwd=self._folder, env=environment, stdout=output, stderr=output
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
            output.seek(0)
            said = output.read().strip()
        if process.returncode:
            print(f"{name} {size} in {self._root}: {said.rpartition(chr(10))[2][:150]}", file=sys.stderr)
        # Status 1 is also the verdict of a run that went to its end.
        if process.returncode not in (0, 1) or "Traceback" in said:
            return Cost()
        if not words and name != COLD:
            seconds = float(said.split()[-1])
        return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def show(label: str, size: str, costs: list[Cost], smaller: list[Cost] | None = None) -> None:
    cells = []
    for cost, before in zip(costs, smaller or [Cost()] * len(costs), strict=True):
        growth = cost.seconds / before.seconds, cost.megabytes / before.megabytes
        cells.append(f"{cost.seconds:9.3g} {growth[0]:6.1f} {cost.megabytes:6.0f} {growth[1]:6.1f}")
    cells += [f"{costs[0].seconds / other.seconds:5.2f}" for other in costs[1:]]
    print(f"{label:27} {size:>14} | {' | '.join(cells).replace('nan', '   ')}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("features", nargs="*", metavar="FEATURE", help=f"of {', '.join(FEATURES)}")
    parser.add_argument(
        "--beside", type=Path, metavar="TREE", help="another checkout, with its messages built"
    )
    parser.add_argument("--size", type=int, default=1, help="multiplies every input's size")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--calls", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.features) - set(FEATURES):
        parser.error(f"no such feature: {', '.join(sorted(unknown))}")
    if args.beside and not (args.beside / "bipm_mpc").is_dir():
        parser.error(f"{args.beside} is not a checkout of bipm_mpc")
    if args.calls:
        print(time_calls(args.features[0], args.calls, args.seed))
        return
    with tempfile.TemporaryDirectory() as scratch:
        roots = [ROOT, *filter(None, [args.beside])]
        trees = [Tree(root, Path(scratch, str(number)), args.seed) for number, root in enumerate(roots)]
        columns = [f"{whose:>7} s growth     MB growth" for whose in ("our", "their")[: len(trees)]]
        print(f"{'':42} | {' | '.join(columns + ['ratio'] * (len(trees) - 1))}")
        for name in args.features or FEATURES:
            feature, smaller = FEATURES[name], None
            small = feature.small * args.size
            for size in [1] if name == COLD else [small, GROWTH * small]:
                costs = [tree.cost(name, size) for tree in trees]
                show(f"{name} ({feature.interface})", f"{size} {feature.unit}", costs, smaller)
                smaller = costs
            for share in ("median", "p99") if name == "realtime" else ():
                show(
                    "  callback to command",
                    share,
                    [Cost(tree.callback_seconds(size, share)) for tree in trees],
                )


if __name__ == "__main__":
    main()
