"""Finds the parameter files that come with the package."""

from pathlib import Path

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.share import share_folder
from bipm_mpc.user_files import user_path


def presets() -> dict[str, Path]:
    """Each file of config/, by name."""
    return {path.stem: path for path in sorted((share_folder() / "config").glob("*.yaml"))}


def find_params_file(source: str | Path) -> Path:
    """The file at `source` or, if there is none, the preset of that name."""
    path = user_path(source)
    if path.exists() and not path.is_dir():
        return path
    known = presets()
    name = str(source).removesuffix(".yaml")
    if name in known:
        return known[name]
    problem = "is a folder, not a parameter file" if path.is_dir() else "is neither a file nor a preset"
    listed = f" (presets: {', '.join(known)})" if known else ""
    raise UserError(f"'{source}' {problem}{listed}{suggestion(path.stem, known)}")
