"""sweep and tune as a user runs them, on real Dask processes that listen on loopback."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from bipm_mpc.cli.main import main

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytest.importorskip("optuna")

RUNS = 16
SWEEP = "-m bipm_mpc sweep lead.csv lead_leaves --grid time_gap=1.2:1.5:4 --grid road.jerk_weight=0.3,0.6"
LEAD = "time_s,speed_mps\n0,10\n20,20\n40,5\n60,15\n160,10\n"
PATIENCE = 300


class Processes:
    """Python processes, each in a process group of its own, as a shell would start them."""

    def __init__(self, folder, root):
        self.folder, self.started = folder, []
        self.environment = os.environ | {"PYTHONPATH": str(root)}
        (folder / "lead.csv").write_text(LEAD)

    def start(self, words, name, cwd=None):
        with (self.folder / f"{name}.txt").open("w") as output:
            process = subprocess.Popen(
                [sys.executable, *words.split()],
                cwd=cwd or self.folder,
                env=self.environment,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.started.append(process)
        return process

    def sweep(self, options, name="sweep"):
        """Returns once the first run is finished."""
        process = self.start(f"{SWEEP} --out out {options}", name)
        wait_until(lambda: self.journal() or process.poll() is not None)
        assert process.poll() is None, self.output(name)
        return process

    def output(self, name="sweep"):
        return (self.folder / f"{name}.txt").read_text()

    def journal(self):
        path = self.folder / "out" / "journal.jsonl"
        return path.read_text().splitlines() if path.exists() else []

    def table(self):
        return (self.folder / "out" / "sweep.csv").read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def wait_until(condition):
    limit = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.02)


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def listening(member):
    with suppress(psutil.NoSuchProcess):
        return [c.laddr.ip for c in member.net_connections() if c.status == psutil.CONN_LISTEN]
    return []


@pytest.fixture
def processes(tmp_path, root):
    with Processes(tmp_path, root) as started:
        yield started


@pytest.fixture(scope="module")
def local(tmp_path_factory, root):
    """An undisturbed local sweep's table, and the addresses on which it listened."""
    with Processes(tmp_path_factory.mktemp("local"), root) as processes:
        sweep = processes.sweep("--workers 2")
        addresses = [address for member in family(sweep) for address in listening(member)]
        assert sweep.wait(PATIENCE) == 0, processes.output()
        return processes.table(), addresses


def test_a_local_sweep_has_a_row_for_each_run_and_listens_on_loopback_only(local, tmp_path):
    table, addresses = local
    assert set(addresses) == {"127.0.0.1"}
    rows = list(csv.DictReader(table.splitlines()))
    assert len({(row["time_gap"], row["road.jerk_weight"], row["lead"]) for row in rows}) == len(rows) == RUNS

    last = rows[-1]
    settings = [
        "--set",
        f"time_gap={last['time_gap']}",
        "--set",
        f"road.jerk_weight={last['road.jerk_weight']}",
    ]
    assert main(["simulate", last["lead"], *settings, "--out", str(tmp_path)]) == 0
    assert (
        float(last["roughness_mps2"]) == json.loads((tmp_path / "metrics.json").read_text())["roughness_mps2"]
    )


def test_a_real_scheduler_gives_the_same_table_without_the_files_and_after_losing_a_worker(
    local, processes, capsys
):
    elsewhere = processes.folder / "elsewhere"
    elsewhere.mkdir()
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file s.json"
    processes.start(f"-m dask scheduler --port 0 {loopback}", "scheduler", elsewhere)
    worker = f"-m dask worker --nthreads 1 --no-nanny {loopback}"
    workers = [processes.start(worker, f"worker{number}", elsewhere) for number in range(2)]
    with distributed.Client(scheduler_file=str(elsewhere / "s.json"), timeout=PATIENCE) as client:
        client.wait_for_workers(2, PATIENCE)
        address = client.scheduler.address

    sweep = processes.sweep(f"--scheduler {address}")
    workers[0].kill()
    assert len(processes.journal()) < RUNS
    assert sweep.wait(PATIENCE) == 0, processes.output()
    assert processes.table() == local[0]

    check = ["check", "stop", "cut_in", "--car", "nominal", "--set", "time_gap=1.8", "--verbose"]
    with distributed.Client(address) as client, distributed.get_task_stream(client) as tasks:
        there = main([*check, "--scheduler", address]), capsys.readouterr().out
    assert sum("share_on_worker" in task["key"] for task in tasks.data) == 2
    assert there == (main([*check, "--workers", "1"]), capsys.readouterr().out)


def test_an_interrupted_sweep_keeps_its_runs_and_resumes_through_a_killed_worker(local, processes):
    sweep = processes.sweep("--workers 1")
    started = family(sweep)
    os.killpg(sweep.pid, signal.SIGINT)
    assert sweep.wait(PATIENCE) == 130
    assert "--resume" in processes.output()
    assert "Traceback" not in processes.output()
    wait_until(lambda: not any(map(listening, started)))
    kept = processes.journal()
    assert 1 <= len(processes.table().splitlines()) - 1 <= len(kept) < RUNS

    assert processes.start(f"{SWEEP} --out out", "again").wait(PATIENCE) == 2
    assert "--resume" in processes.output("again")

    sweep = processes.sweep("--workers 1 --resume")
    wait_until(lambda: len(processes.journal()) > len(kept))
    (worker,) = filter(listening, family(sweep)[1:])
    worker.kill()
    assert sweep.wait(PATIENCE) == 0, processes.output()
    assert processes.table() == local[0]
    assert processes.journal()[: len(kept)] == kept
    assert len(processes.journal()) == RUNS


def test_tune_writes_a_file_that_gives_the_figures_it_reports_and_resumes_with_more_trials(processes):
    folder = processes.folder
    (folder / "other.csv").write_text(LEAD.replace(",20", ",17"))
    tune = "-m bipm_mpc tune lead.csv other.csv --manoeuvres lead_inches --batch 2 --workers 1 --out out"
    status = processes.start(f"{tune} --trials 2", "tune").wait(PATIENCE)
    assert status in (0, 1), processes.output("tune")
    first = (folder / "out" / "trials.csv").read_text()

    status = processes.start(f"{tune} --trials 4 --resume", "tune").wait(PATIENCE)
    trials = (folder / "out" / "trials.csv").read_text()
    assert trials.startswith(first)
    assert len(trials.splitlines()) == 1 + 5
    keys = [json.loads(line)["key"] for line in processes.journal()]
    assert len(keys) == len(set(keys))

    result = json.loads((folder / "out" / "metrics.json").read_text())
    assert (status == 0) is result["passed"]
    assert (result["leads"], list(result["held_out"]["leads"])) == (["lead"], ["other"])
    tuned = ["--params", str(folder / "out" / "tuned.yaml"), "--out", str(folder / "again")]
    assert main(["simulate", str(folder / "other.csv"), *tuned]) == 0
    energy = json.loads((folder / "again" / "metrics.json").read_text())["energy_wh_per_km"]
    assert energy == result["held_out"]["leads"]["other"]["tuned"]["energy_wh_per_km"]
