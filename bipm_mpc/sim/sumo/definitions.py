"""What libsumo does not tell of a scenario's files: how its types are defined, and its signs' timetables."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, ParseError, iterparse

from sumolib.miscutils import parseTime

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.user_files import open_bytes

_MAX_BYTES = 2**34  # A city's day of trips is large, and is read as a stream.
_DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_WANTED = ("vType", "vTypeDistribution", "variableSpeedSign", "step")


class Definitions:
    """`limit_changes` has, for each lane under a variable sign, the times and the limits that begin then."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._types = {_DEFAULT_TYPE: Element("vType", id=_DEFAULT_TYPE)}
        self._distributions: dict[str, list[str]] = {}
        self.limit_changes: dict[str, list[tuple[float, float]]] = {}
        for file in files:
            for folder, element in _elements(file):
                name = element.get("id", "")
                if element.tag == "vType":
                    self._types[name] = element
                elif element.tag == "vTypeDistribution":
                    members = [member.get("id", "") for member in element.iter("vType")]
                    self._distributions[name] = members + element.get("vTypes", "").split()
                elif element.tag == "variableSpeedSign":
                    self._add_sign(element, folder)

    def types_named(self, name: str) -> list[str]:
        """The type of that name, or the members of the distribution."""
        if name in self._distributions:
            return [found for member in self._distributions[name] for found in self.types_named(member)]
        if name not in self._types:
            known = sorted([*self._types, *self._distributions])
            hint = suggestion(name, known) or f"; it has {', '.join(known[:20])}"
            raise UserError(f"the scenario has no vehicle type '{name}'{hint}")
        return [name]

    def write_twins(self, names: Iterable[str], model: str, file: Path) -> dict[str, str]:
        """Write types that differ from these in their car-following model alone, and return their names."""
        twins, root = {name: f"{name}.{model}" for name in names}, Element("additional")
        for name, twin in twins.items():
            element = deepcopy(self._types[name])
            for nested in [child for child in element if child.tag.startswith("carFollowing-")]:
                element.attrib.update(nested.attrib)
                element.remove(nested)
            element.attrib.update(id=twin, carFollowModel=model)
            root.append(element)
        ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)
        return twins

    def _add_sign(self, sign: Element, folder: Path) -> None:
        steps = list(sign.iter("step"))
        if "file" in sign.attrib:
            steps += [step for _, step in _elements(folder / sign.attrib["file"]) if step.tag == "step"]
        # A negative speed, or none, restores the lane's own limit.
        changes = [(parseTime(step.get("time", "0")), float(step.get("speed", -1))) for step in steps]
        for lane in sign.get("lanes", "").split():
            self.limit_changes.setdefault(lane, []).extend(change for change in changes if change[1] >= 0.0)


def _elements(file: Path) -> Iterator[tuple[Path, Element]]:
    """The wanted elements of a file and of those that it includes, each with its file's folder."""
    try:
        with open_bytes(file, _MAX_BYTES) as stream:
            for _, element in iterparse(stream):
                if element.tag == "include":
                    yield from _elements(file.parent / element.attrib["href"])
                elif element.tag in _WANTED:
                    yield file.parent, element
                elif element.tag in ("vehicle", "trip", "person", "poly"):
                    element.clear()
    except (OSError, ParseError, UserError) as error:
        raise UserError(f"cannot read {file}: {error}") from None
