"""Runs jobs on Dask. Leads and outcomes travel over its connections, so no disk need be shared."""

import logging
import math
import os
import pickle
import pkgutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, import_extra
from bipm_mpc.evaluation.checks.batch import Progress, Result, Task
from bipm_mpc.evaluation.search.fingerprint import fingerprint
from bipm_mpc.evaluation.search.jobs import Case, Job, Outcome, failed_outcome, run_job
from bipm_mpc.evaluation.search.journal import Journal
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.version import __version__

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15
# Enough to keep a large cluster busy without loading a whole grid into its scheduler.
MOST_IN_FLIGHT = 2000
# A forked worker has all that the command has loaded, which takes a new one a second. Only Linux allows it.
_FORKS = sys.platform == "linux"
# A terminal sends Ctrl-C to the workers too, but it is for the command, which then closes them.
_WORKER_START = """
import signal
import distributed.comm.utils
from bipm_mpc.garbage import collect_briefly
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_DFL)
collect_briefly()
# A forked worker may lack the thread that would pack large messages.
distributed.comm.utils.OFFLOAD_THRESHOLD = False
"""
_LOCAL_SETTINGS = {
    "distributed.worker.multiprocessing-method": "fork" if _FORKS else "spawn",
    # Dask's watch over itself is for a dashboard, and would interrupt the runs 150 times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
# Seconds of work: from which local workers repay their start, and that tell how long a batch is.
_WORTH_WORKERS, _MEASURED_SECONDS = 0.6 if _FORKS else 3.0, 0.03
# Large shares spare the scheduler, and small ones end together. So each is a part of a thread's rest.
_SHARE_OF_THE_REST, _MOST_IN_A_SHARE = 0.25, 8

logger = logging.getLogger(__name__)
_kept = threading.local()


@contextmanager
def connect(scheduler: str | None = None, workers: int | None = None) -> Iterator[Any]:
    """A client of the cluster at `scheduler`, or else of `workers` new processes (default: one a core)."""
    distributed = import_extra("distributed", "tune")
    if scheduler is None:
        with (
            import_extra("dask", "tune").config.set(_LOCAL_SETTINGS),
            _local_cluster(distributed, workers) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client
        return
    # It would log tracebacks for a lost connection, which the runner reports in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise UserError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        _check_installations(client)
        yield client


def _local_cluster(distributed: Any, workers: int | None) -> Any:
    # Dask serves HTTP even without a dashboard, and by default on every interface.
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        preload=[_WORKER_START],
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _check_installations(client: Any) -> None:
    """Outcomes from another version would not be comparable."""
    probe = pkgutil.resolve_name, "bipm_mpc:__version__"
    try:
        workers = client.run(*probe)
        versions = {"the scheduler": client.run_on_scheduler(*probe), **workers}
    except ImportError:
        raise UserError("install bipm_mpc on the cluster's scheduler and on each of its workers") from None
    for place, version in versions.items():
        if version != __version__:
            raise UserError(f"{place} has bipm_mpc {version}, but this is {__version__}")
    if not workers:
        logger.warning("the scheduler has no workers yet; waiting for one")


class OtherCodeError(UserError):
    """A worker would have scored a run with code that is not ours."""


def _run_on_worker(code: str, scenario: Scenario, values: dict[str, Any]) -> Outcome:
    """The code is compared for each run, since a worker may join at any time.

    The parameters come as plain values, so that only the workers need the terms, and not the scheduler.
    """
    advice = "install the same on every worker, restart them, and go on with --resume"
    try:
        job = Job(Case("", scenario), Params().updated(values))
        is_same = job.code == code
    except UserError as error:
        raise OtherCodeError(f"on a worker, {error}; {advice}") from None
    if not is_same:
        raise OtherCodeError(f"a worker has other code than this command, in bipm_mpc or a term; {advice}")
    return run_job(scenario, job.params, _controller_on_worker(scenario.apply(job.params)))


def _controller_on_worker(params: Params) -> Controller:
    """A controller takes longer to build than a short run, so each thread keeps one."""
    if not hasattr(_kept, "controller"):
        with silenced():  # The command has warned of the parameters.
            _kept.controller = Controller(params)
    controller: Controller = _kept.controller
    return controller


class Runner:
    """Gives each job's outcome, from the journal if it is there. `on_done` is told of every job."""

    def __init__(self, client: Any, journal: Journal, on_done: Callable[[], None] = lambda: None) -> None:
        self._client = client
        self._journal = journal
        self._on_done = on_done
        self._scenarios: dict[str, Any] = {}
        # Kept out of the journal, so that a resume tries them again.
        self._errors: dict[str, Outcome] = {}

    def outcome(self, job: Job) -> Outcome | None:
        """None if the job has not finished."""
        return self._journal.outcomes.get(job.key) or self._errors.get(job.key)

    def run(self, jobs: Sequence[Job]) -> list[Outcome]:
        waiting = list({job.key: job for job in jobs if self.outcome(job) is None}.values())
        for _ in range(len(jobs) - len(waiting)):
            self._on_done()
        for start in range(0, len(waiting), MOST_IN_FLIGHT):
            self._run_all(waiting[start : start + MOST_IN_FLIGHT])
        return [self.outcome(job) or {} for job in jobs]

    def _run_all(self, jobs: Sequence[Job]) -> None:
        distributed = import_extra("distributed", "tune")
        running = {self._submit(job): job for job in jobs}
        for future in distributed.as_completed(list(running)):
            job = running.pop(future)
            try:
                outcome = future.result()
            except (CancelledError, OSError):
                raise UserError("the connection to Dask's scheduler was lost; go on with --resume") from None
            except OtherCodeError:
                raise
            except Exception as error:
                self._errors[job.key] = failed_outcome(error)
                logger.warning("a run behind %s failed: %s", job.case.name, error)
            else:
                self._journal.add(job, outcome)
            self._on_done()

    def _submit(self, job: Job) -> Any:
        return self._client.submit(
            _run_on_worker, job.code, self._scenario(job.case), job.params.flat(), pure=False
        )

    def _scenario(self, case: Case) -> Any:
        """Sent once, as a task: scattered data would be lost with the worker that held it."""
        if case.digest not in self._scenarios:
            self._scenarios[case.digest] = self._client.submit(
                pickle.loads, pickle.dumps(case.scenario), pure=False
            )
        return self._scenarios[case.digest]


class Workers(ExitStack):
    """Runs batches here, until they show that they are long enough to be worth a cluster.

    `is_long` says so beforehand.
    """

    def __init__(
        self, scheduler: str | None = None, workers: int | None = None, is_long: bool = False
    ) -> None:
        super().__init__()
        self._scheduler, self._workers, self._client = scheduler, workers, None
        self._could_share = workers is None and (os.cpu_count() or 1) > 1 and bool(find_spec("distributed"))
        self.shares = scheduler is not None or (workers or 1) > 1 or (is_long and self._could_share)

    def __call__(
        self, task: Task[Any, Result], params: Params, items: Sequence[Any], progress: Progress | None = None
    ) -> list[Result]:
        # Also for a cluster: this warns of the parameters, and compiles once for all local workers.
        controller, report = Controller(params), progress or (lambda _: None)
        results: list[Result] = []
        started = time.process_time()  # Time lost to other programs is no reason for more processes.
        while not self.shares and len(results) < len(items):
            results.append(task(params, controller, items[len(results)]))
            report(len(results) / len(items))
            spent, left = time.process_time() - started, len(items) - len(results)
            # The first runs also load code, so they say little of the rest.
            if self._could_share and left > 1 and spent > _MEASURED_SECONDS:
                self.shares = spent / len(results) * left > _WORTH_WORKERS
        if len(results) < len(items):
            for share in self._shared(task, params, items[len(results) :]):
                results += share
                report(len(results) / len(items))
        return results

    def _shared(
        self, task: Task[Any, Result], params: Params, items: Sequence[Any]
    ) -> Iterator[list[Result]]:
        client: Any = self._client or self.enter_context(connect(self._scheduler, self._workers))
        self._client = client
        threads = sum(client.nthreads().values()) or 1
        setting = fingerprint(params.terms), pickle.dumps(params.flat())
        futures = [
            # Earlier shares go first, so that progress shows as it is made.
            client.submit(
                _share_on_worker, *setting, pickle.dumps((task, share)), pure=False, priority=-place
            )
            for place, share in enumerate(_shares(items, threads))
        ]
        try:
            yield from (future.result() for future in futures)
        except (CancelledError, OSError) as error:
            if getattr(error, "filename", None):  # a run's own, of a file
                raise
            raise UserError("the connection to Dask's scheduler was lost") from None


def _shares(items: Sequence[Any], threads: int) -> Iterator[Sequence[Any]]:
    most = max(_MOST_IN_A_SHARE, len(items) / MOST_IN_FLIGHT)
    while items:
        size = math.ceil(min(_SHARE_OF_THE_REST * len(items) / threads, most))
        yield items[:size]
        items = items[size:]


def _share_on_worker(code: str, values: bytes, share: bytes) -> list[Any]:
    params = Params().updated(pickle.loads(values))
    if fingerprint(params.terms) != code:
        raise OtherCodeError("a worker has other code than this command; install the same on every worker")
    task, items = pickle.loads(share)
    with silenced():
        return [task(params, _controller_on_worker(params), item) for item in items]
