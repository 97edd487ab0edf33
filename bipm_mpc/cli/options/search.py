"""What sweep and tune share: the cluster, the journal, and the way that they stop."""

import argparse
import itertools
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.search.cluster import Runner, connect
from bipm_mpc.evaluation.search.earlier import EARLIER, RESULTS, set_aside_other_scores
from bipm_mpc.evaluation.search.journal import JOURNAL, Journal
from bipm_mpc.evaluation.storage.results_folder import Results, new_results, using
from bipm_mpc.macc.controller import Controller

_TABLES = {"sweep": "sweep.csv", "tune": "trials.csv"}
_SEARCH_FILES = (JOURNAL, EARLIER, *RESULTS)


def add_workers_option(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--workers", type=count(1024), metavar="N", help="local processes (default: one a core)"
    )


def add_cluster_options(parser: argparse.ArgumentParser) -> None:
    where = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    add_workers_option(where)
    where.add_argument("--scheduler", metavar="ADDRESS", help="an existing Dask cluster, as tcp://HOST:PORT")


def add_search_options(parser: argparse.ArgumentParser) -> None:
    add_cluster_options(parser)
    add_out_options(parser).add_argument(
        "--resume",
        action="store_true",
        help="keep the runs that are finished in that folder, and do the rest",
    )


@contextmanager
def search_runner(
    args: argparse.Namespace, params: Params, codes: set[str], runs: int, inputs: Sequence[str]
) -> Iterator[tuple[Results, Runner]]:
    """The output folder, and a runner that shows its progress through `runs` jobs of these `codes`."""
    _check_resume(args)
    resuming = args.resume and _holds(args.out, JOURNAL)
    results = new_results(args.out) if resuming else out_folder(args, _SEARCH_FILES, inputs)
    finished = itertools.count(1)
    with results as out:
        if args.scheduler is None:
            Controller(params)  # A first run compiles the solver here, and not on each worker.
        with _terminated_as_by_ctrl_c(), connect(args.scheduler, args.workers) as client:
            journal = Journal(out.path)
            set_aside_other_scores(journal, codes)
            try:
                with progress_bar(f"{runs} runs", runs) as progress:
                    yield out, Runner(client, journal, lambda: progress(next(finished)))
            except KeyboardInterrupt:
                print(f"Finished runs are kept; to go on, add --out {out.path} --resume", file=sys.stderr)
                raise


@contextmanager
def _terminated_as_by_ctrl_c() -> Iterator[None]:
    """A batch system stops a job with SIGTERM, which should leave as much as Ctrl-C does."""
    usual_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual_handler)


def _holds(folder: Path, name: str) -> bool:
    with using(folder):
        return (folder / name).exists()


def _check_resume(args: argparse.Namespace) -> None:
    if args.resume and (args.out is None or args.overwrite):
        raise UserError("--resume needs the earlier --out DIR, and no --overwrite")
    if args.out and _holds(args.out, JOURNAL) and not (args.resume or args.overwrite):
        raise UserError(
            f"{args.out} already holds results; add --resume to go on, or --overwrite to start again"
        )
    for command, table in (_TABLES | {"a single run": "log.csv"}).items():
        if args.resume and command != args.command and _holds(args.out, table):
            raise UserError(f"{args.out} holds the results of {command}, which {args.command} cannot resume")
