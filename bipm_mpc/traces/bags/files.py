"""Which files make up a bag."""

import re
from pathlib import Path

import yaml

from bipm_mpc.config.document import content_of, documents
from bipm_mpc.errors import UserError
from bipm_mpc.user_files import MAX_TEXT_BYTES, read_bytes

_STORAGE_NAME = re.compile(r"(.*?)(?:_(\d+))?\.(?:mcap|db3|bag)(?:\.active|\.zstd)?", re.IGNORECASE)
_MAGICS = (b"\x89MCAP", b"#ROSBAG", b"SQLite format 3")
# rosbag, in ROS 1, puts the time into the name of each part.
_ROS1_TIME = re.compile(r"\d{4}(-\d\d){5}$")


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == "metadata.yaml" or _STORAGE_NAME.fullmatch(path.name):
        return True
    with path.open("rb") as file:
        return file.read(16).startswith(_MAGICS)


def holds_bag(path: Path) -> bool:
    """As `is_bag`, where a folder may also be one of other files."""
    root = bag_root(path)
    if root.is_dir():
        return any(_STORAGE_NAME.fullmatch(file.name) for file in root.iterdir())
    return root.is_file() and is_bag(root)


def bag_root(path: Path) -> Path:
    """A bag's metadata.yaml, and the results of `drive`, stand for the bag's folder."""
    if path.name == "metadata.yaml":
        return path.parent
    return path / "bag" if (path / "bag").is_dir() else path


def bag_name(path: Path) -> str:
    path = bag_root(path).resolve()
    if path.is_dir():
        return path.parent.name if path.name == "bag" else path.name
    return re.sub(r"(\.\w+)?(\.active|\.zstd)?$", "", path.name, count=1)


def storage_files(path: Path, warnings: list[str]) -> list[Path]:
    """In the order of recording. The folder is trusted over metadata.yaml, which a crash leaves out."""
    path = bag_root(path)
    if not path.is_dir():
        return [path]
    found = {file.name: match for file in path.iterdir() if (match := _STORAGE_NAME.fullmatch(file.name))}
    listed = _listed_files(path / "metadata.yaml")
    series = {name: _ROS1_TIME.sub("", match[1]) for name, match in found.items()}
    wanted = {series[name] for name in listed if name in series} or set(series.values())
    if not found:
        inner = ", ".join(sorted(file.parent.name for file in path.glob("*/metadata.yaml")))
        advice = f"; name one of its folders {inner}" if inner else ""
        raise UserError(f"this folder holds no .mcap, .db3 or .bag file{advice}")
    if len(wanted) > 1 and not found.keys() & listed:
        raise UserError(f"this folder holds several bags; name one of {', '.join(sorted(found))}")
    if len(found) < len(listed):
        missing = [name for name in listed if name not in found]
        warnings.append(f"metadata.yaml lists {', '.join(missing)}, which the folder lacks")
    # A file beside its compressed copy was being compressed, so the copy may be unfinished.
    names = [
        name
        for name in found
        if series[name] in wanted and not (name.endswith(".zstd") and name.removesuffix(".zstd") in found)
    ]
    return [path / name for name in sorted(names, key=lambda name: (int(found[name][2] or 0), name))]


def _listed_files(metadata: Path) -> list[str]:
    try:
        (root,) = documents(read_bytes(metadata, MAX_TEXT_BYTES).decode("utf-8-sig"))
        information = content_of(root)["rosbag2_bagfile_information"]
        return [Path(name).name for name in information["relative_file_paths"]]
    except (OSError, ValueError, yaml.YAMLError, KeyError, TypeError):
        return []
