"""Repeats a solve from its dump."""

from pathlib import Path
from typing import Any

from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.dump import read_setup
from bipm_mpc.graph.result import Result
from bipm_mpc.graph.solver import Solver
from bipm_mpc.user_files import load_json


def replay_dump(path: str | Path, **options: Any) -> Result:
    """Repeat the solve that `Result.dump` wrote, with no deadline. `options`, such as `backend`, override."""
    try:
        setup = read_setup(load_json(Path(path)))
        return Solver(setup.structure, setup.options.updated(options)).reproduce(setup)
    except OSError as error:
        raise GraphError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise GraphError(f"cannot replay {path}: {error}") from error
