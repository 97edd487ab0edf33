"""Reads a g2o file into arrays. Every error names its line."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.lie import SE2, SE3, LieGroup, norms_of
from bipm_mpc.graph.weights import ROUNDED_EIGENVALUE
from bipm_mpc.solvers.problem import Ints
from bipm_mpc.user_files import encoding_of, read_bytes

TAGS: dict[LieGroup, tuple[str, str]] = {
    SE2: ("VERTEX_SE2", "EDGE_SE2"),
    SE3: ("VERTEX_SE3:QUAT", "EDGE_SE3:QUAT"),
}
GROUP_OF = {tag: group for group, tags in TAGS.items() for tag in tags}
UPPER = {group: np.triu_indices(group.dimension) for group in TAGS}  # as an information matrix is written
FIX = "FIX"
LARGEST_NUMBER = 1e100  # squares of anything larger overflow
LARGEST_EXACT = 2**53  # a larger id would lose digits as a float
LONGEST_ID = 20  # digits

Line = tuple[int, str]  # its number, and what follows its tag


@dataclass(frozen=True)
class Measurements:
    """Poses are in order of their `ids`, and `edges` and `fixed` hold places in that order."""

    group: LieGroup
    ids: list[int]
    poses: Reals | None
    fixed: Ints
    edges: Ints
    measured: Reals
    information: Reals

    @cached_property
    def is_odometry(self) -> np.ndarray:
        return np.abs(self.edges[:, 0] - self.edges[:, 1]) == 1


class G2oFile:
    def __init__(self, path: str | Path) -> None:
        self._path = path
        self._lines: dict[str, list[Line]] = {tag: [] for tag in (*GROUP_OF, FIX)}
        for number, line in enumerate(self._text().split("\n"), 1):
            words = line.partition("#")[0].split(None, 1)
            if words:
                tag = words[0]
                if tag not in self._lines:
                    hint = suggestion(tag.upper()[:40], self._lines) or f"; they are {', '.join(self._lines)}"
                    self._refuse(number, f"{tag!r:.40} is not one of the records of a pose graph{hint}")
                self._lines[tag].append((number, words[1] if len(words) > 1 else ""))

    def measurements(self) -> Measurements:
        group = self._group()
        vertex_tag, edge_tag = TAGS[group]
        vertices, edges = self._lines[vertex_tag], self._lines[edge_tag]
        upper = UPPER[group]
        (own,), poses = self._columns(vertex_tag, 1, group.size)
        (first, second), numbers = self._columns(edge_tag, 2, group.size + len(upper[0]))
        if not edges:
            raise GraphError(f"{self._path} has poses, but no {edge_tag} line that joins them")
        seen: dict[int, int] = {}
        for (number, _), vertex in zip(vertices, own, strict=True):
            if seen.setdefault(vertex, number) != number:
                self._refuse(number, f"vertex {vertex} is already on line {seen[vertex]}")
        ids = sorted(own or {*first, *second})
        place = {vertex: k for k, vertex in enumerate(ids)}
        pairs = np.array([[place.get(vertex, -1) for vertex in side] for side in (first, second)]).T
        for k in (pairs < 0).nonzero()[0][:1]:
            self._refuse(edges[k][0], f"there is no vertex {first[k] if pairs[k, 0] < 0 else second[k]}")
        self._refuse_first(edges, pairs[:, 0] == pairs[:, 1], "the edge joins a pose to itself")
        information = np.empty((len(edges), group.dimension, group.dimension))
        information[:, upper[0], upper[1]] = information[:, upper[1], upper[0]] = numbers[:, group.size :]
        poses = self._normalised(group, vertices, poses)[sorted(range(len(own)), key=own.__getitem__)]
        return Measurements(
            group,
            ids,
            poses if vertices else None,
            self._fixed(place),
            pairs,
            self._normalised(group, edges, numbers[:, : group.size]),
            self._semidefinite(edges, information),
        )

    def _text(self) -> str:
        try:
            content = read_bytes(Path(self._path))
        except OSError as error:
            raise GraphError(f"cannot read {self._path}: {error.strerror}") from error
        except UserError as error:
            raise GraphError(f"cannot read {self._path}: {error}") from error
        text = content.decode(encoding_of(content), errors="replace")
        return re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text

    def _group(self) -> LieGroup:
        firsts = sorted((lines[0][0], tag) for tag, lines in self._lines.items() if lines and tag != FIX)
        if not firsts:
            raise GraphError(f"{self._path} has no pose and no edge")
        for number, tag in firsts:
            if GROUP_OF[tag] is not GROUP_OF[firsts[0][1]]:
                self._refuse(number, f"{tag} mixes 2-D and 3-D poses; line {firsts[0][0]} has {firsts[0][1]}")
        return GROUP_OF[firsts[0][1]]

    def _columns(self, tag: str, ids: int, numbers: int) -> tuple[list[list[int]], Reals]:
        lines = self._lines[tag]
        if not lines:
            return [[]] * ids, np.zeros((0, numbers))
        table = np.zeros((0, 0))
        with suppress(ValueError):
            table = np.loadtxt([text or "nan" for _, text in lines], comments=None, ndmin=2)
        if table.shape != (len(lines), ids + numbers) or not (np.abs(table) < LARGEST_NUMBER).all():
            table = np.array([self._numbers(tag, line, ids + numbers) for line in lines])
        if (table[:, :ids] % 1 == 0).all() and np.abs(table[:, :ids]).max() < LARGEST_EXACT:
            return table[:, :ids].T.astype(np.int64).tolist(), table[:, ids:]
        return [[self._id(number, text.split()[k]) for number, text in lines] for k in range(ids)], table[
            :, ids:
        ]

    def _numbers(self, tag: str, line: Line, count: int) -> list[float]:
        """The slow way, which can say what is wrong."""
        number, words = line[0], line[1].split()
        if len(words) != count:
            self._refuse(number, f"{tag} takes {count} numbers, and this has {len(words)}")
        for word in words:
            if not abs(_number_or_nan(word)) < LARGEST_NUMBER:
                hint = "; write a decimal point" * ("," in word)
                self._refuse(number, f"{word!r:.40} is not a number of a usable size{hint}")
        return list(map(float, words))

    def _id(self, number: int, word: str) -> int:
        if not (word.removeprefix("-").isdecimal() and len(word) <= LONGEST_ID):
            self._refuse(number, f"the id {word!r:.40} is not a whole number")
        return int(word)

    def _fixed(self, place: dict[int, int]) -> Ints:
        fixed = []
        for number, text in self._lines[FIX]:
            ids = [self._id(number, word) for word in text.split()]
            if not (ids and place.keys() >= set(ids)):
                self._refuse(number, f"{FIX} must name poses that the file has")
            fixed += [place[vertex] for vertex in ids]
        return np.array(sorted(set(fixed)), np.int64)

    def _normalised(self, group: LieGroup, lines: list[Line], poses: Reals) -> Reals:
        if group.has_quaternion:
            lengths = norms_of(poses[:, 3:])
            self._refuse_first(lines, np.abs(lengths - 1.0) > 0.1, "the quaternion's length is far from 1")
            poses[:, 3:] /= lengths
        return poses

    def _semidefinite(self, lines: list[Line], information: Reals) -> Reals:
        """Some public graphs have correlations beyond 1, with which the cost would have no minimum."""
        diagonals = information.diagonal(axis1=1, axis2=2)
        self._refuse_first(
            lines, diagonals.min(axis=1) < 0, "the information matrix has a negative diagonal entry"
        )
        try:
            np.linalg.cholesky(information)
        except np.linalg.LinAlgError:
            sizes = diagonals.max(axis=1)
            bad = np.flatnonzero(np.linalg.eigvalsh(information)[:, 0] < -0.5 * ROUNDED_EIGENVALUE * sizes)
            if len(bad):
                warnings.warn(
                    f"{self._path}, line {lines[bad[0]][0]}: the information matrix is not positive "
                    f"semidefinite, so only its diagonal is used ({len(bad)} of {len(lines)} edges)",
                    stacklevel=4,
                )
                information[bad] *= np.eye(information.shape[1])
        return information

    def _refuse_first(self, lines: list[Line], is_bad: np.ndarray, fault: str) -> None:
        if np.count_nonzero(is_bad):
            self._refuse(lines[is_bad.argmax()][0], fault)

    def _refuse(self, number: int, fault: str) -> NoReturn:
        raise GraphError(f"{self._path}, line {number}: {fault}")


def _number_or_nan(word: str) -> float:
    try:
        return np.nan if "_" in word else float(word)
    except ValueError:
        return np.nan
