"""Parameter files, in the layout that ROS 2 uses."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from bipm_mpc.params.schema import Params


def load_params(path: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Params:
    """The defaults, then the file at `path`, then `overrides` under dotted names."""
    params = Params()
    if path is not None:
        params = params.updated(yaml.safe_load(Path(path).read_bytes())["/**"]["ros__parameters"])
    return params.updated(overrides or {})
