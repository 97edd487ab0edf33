"""Result files: JSON that carries its format's name and version, and tables."""

import csv
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.user_files import load_json
from bipm_mpc.version import __version__
from bipm_mpc.writing import as_cell, replacing


def plain(value: Any) -> Any:
    """`value` in JSON's types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Path):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, kind: str, version: int, content: Mapping[str, Any]) -> dict[str, Any]:
    """Write `content` after the format's name and version and the product's version; return it as stored."""
    header = {"format": f"bipm_mpc.{kind}", "format_version": version, "product_version": __version__}
    stored: dict[str, Any] = plain({**header, **content})
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(stored, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    return stored


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A table of rows that have the same keys. What is not known is left empty."""
    with (
        replacing(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        for cells in (list(rows[0]), *([row.get(key) for key in rows[0]] for row in rows)):
            writer.writerow(as_cell(cell) if isinstance(cell, str) else cell for cell in plain(cells))


def read_json(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_json` wrote, in a format no newer than `version`."""
    try:
        stored = load_json(path)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except UserError as error:
        raise UserError(f"cannot read {path}: {error}") from None
    except ValueError as error:
        raise UserError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != f"bipm_mpc.{kind}":
        raise UserError(f"{path} does not have the format bipm_mpc.{kind}")
    found = stored.get("format_version")
    if not isinstance(found, int) or found > version:
        raise UserError(
            f"{path} has format version {found}, but bipm-mpc {__version__} reads up to {version}"
        )
    return stored
