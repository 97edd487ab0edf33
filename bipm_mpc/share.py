"""Where the files that lie beside the Python package are: msg/, config/ and launch/."""

from functools import cache
from pathlib import Path


@cache
def share_folder() -> Path:
    """The root of the checkout, or share/bipm_mpc in the prefix that pip or colcon installed into."""
    package = Path(__file__).resolve().parent
    candidates = [package.parent, *(prefix / "share" / "bipm_mpc" for prefix in package.parents)]
    for folder in candidates:
        if (folder / "msg" / "EgoState.msg").is_file():
            return folder
    raise FileNotFoundError(f"no share/bipm_mpc folder lies above {package}: reinstall the package")
