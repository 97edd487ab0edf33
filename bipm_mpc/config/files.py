"""Finding, loading and saving parameter files, in the layout that ROS 2 uses."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from bipm_mpc.config.datasheet import LENGTH, RULES, unnamed
from bipm_mpc.config.describe import spec, specs
from bipm_mpc.config.document import Setting, read_settings
from bipm_mpc.config.node_keys import MARKER, NodeSection, select_sections
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.macc.planning.road.plugins import installed_terms
from bipm_mpc.params.section import flatten, nest
from bipm_mpc.params.spec import ParameterError
from bipm_mpc.sections.pedal_map import is_table
from bipm_mpc.sections.vehicle import MAP_PARAMETERS
from bipm_mpc.share import share_folder
from bipm_mpc.user_files import user_path
from bipm_mpc.writing import replacing

Sources = str | Path | Sequence[str | Path] | None
# Each holds a table, or a path to one from the file that sets it.
TABLE_PARAMETERS = (*MAP_PARAMETERS, "powertrain.power_map")


def load_params(
    path: Sources = None, overrides: Mapping[str, Any] | None = None, *, node: str | None = None
) -> Params:
    """The defaults, then the file or preset at `path` (or several, in order), then `overrides`.

    `node` is a full name such as /car1/controller. It is needed only if the file serves several cars.
    """
    sources = [path] if isinstance(path, str | Path) else list(path or [])
    values: dict[str, Any] = {}
    for source in sources:
        values |= read_values(source, node)
    for name, _ in flatten(overrides or {}):
        values.pop(name, None)
    return Params().updated({**values, **(overrides or {})})


def read_values(source: str | Path, node: str | None = None) -> dict[str, Any]:
    """Just the values that a file or preset sets for `node`, each checked and typed, by dotted name."""
    return {name: value for name, (value, _) in read_with_places(source, node).items()}


def read_with_places(source: str | Path, node: str | None = None) -> dict[str, tuple[Any, str]]:
    """Each such value, and the file and line that set it."""
    values: dict[str, Any] = {}
    origins: dict[str, tuple[NodeSection, int]] = {}
    path = find_params_file(source)
    settings = read_settings(path)
    for section in select_sections(settings, node, _known_names(settings)):
        for setting in section.settings:
            name = setting.name
            if _is_empty_group(setting):
                continue
            if name in origins:
                rival, line = origins[name]
                if rival is section or (rival.rank == section.rank and _typed(setting) != values[name]):
                    raise ParameterError(name, f"{setting.place}: '{name}' is already set on line {line}")
            values[name], origins[name] = _typed(setting), (section, setting.line)
    if not values:
        message = f"{path} sets no parameter, so it changes nothing"
        logging.getLogger(__name__).warning(message, extra={"topic": message})
    return {name: (value, f"{path.name}, line {origins[name][1]}") for name, value in values.items()}


def _known_names(settings: list[Setting]) -> set[str]:
    """Ours, and those of each installed term that the file speaks of."""
    words = {word for setting in settings for word in setting.name.split(".")}
    words -= Params.model_fields.keys()
    return {item.name for item in specs(name for name in installed_terms() if name in words)}


def _is_empty_group(setting: Setting) -> bool:
    """As `vehicle:` is, once the lines under it are commented out."""
    return setting.value is None and any(
        name.startswith(f"{setting.name}.") for name in _known_names([setting])
    )


def _typed(setting: Setting) -> Any:
    try:
        value = spec(setting.name).checked(setting.value)
    except ParameterError as error:
        raise ParameterError(error.name, f"{setting.place}: {error}") from None
    if setting.name in TABLE_PARAMETERS and value.strip() and not is_table(value):
        return str(setting.path.absolute().parent / user_path(value.strip()))
    return value


def changed_values(params: Params) -> dict[str, Any]:
    """The values that a file must name: those that are neither the defaults nor follow from the datasheet."""
    values = params.flat()
    unnamed_values = {
        name: unnamed(name, values) for name in RULES if name != LENGTH or values[name] == spec(name).default
    }
    return {
        name: value for name, value in values.items() if value != unnamed_values.get(name, spec(name).default)
    }


def save_params(params: Params | Mapping[str, Any], path: str | Path, comment: str = "") -> None:
    """Write a file that the nodes and ROS's own parser load as it is. A mapping writes just those values."""
    given = params.flat().items() if isinstance(params, Params) else flatten(params)
    values = {name: spec(name).checked(value) for name, value in given}
    # ROS cannot tell the type of an empty list.
    values = {name: value for name, value in values.items() if value != () or spec(name).default != ()}
    # ROS refuses an empty section too.
    values = values or {"formulation": spec("formulation").default}
    body = yaml.dump({"/**": {MARKER: nest(values)}}, Dumper=_RosDumper, sort_keys=False, allow_unicode=True)
    header = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    with replacing(Path(path)) as scratch:
        scratch.write_text(header + body, encoding="utf-8", errors="replace")


class _RosDumper(yaml.SafeDumper):
    """ROS's parser knows no aliases, and takes unquoted text such as `y` or `1e3` for another type."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> yaml.MappingNode:
        node = super().represent_mapping(tag, mapping, flow_style)
        for _, value in node.value:
            if isinstance(value, yaml.SequenceNode):
                value.flow_style = True
            elif value.tag == self.DEFAULT_SCALAR_TAG:
                value.style = '"'
        return node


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
