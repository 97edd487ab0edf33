"""The latest rows of numbers, in a fixed space."""

import numpy as np

from bipm_mpc.macc.scene import Array, Table
from bipm_mpc.solvers.jit.structs import struct


@struct
class Ring:
    """It holds `count` rows. When it is full, a new one takes the place of the oldest."""

    count: int
    _added: int
    _rows: Table

    def __init__(self, most: int, columns: int) -> None:
        self._rows = np.zeros((most, columns))

    @property
    def is_full(self) -> bool:
        return self.count == len(self._rows)

    def append(self, row: tuple[float, ...]) -> None:
        self._added, self.count = self._added + 1, min(self.count + 1, len(self._rows))
        newest = self.back(0)
        for column, value in enumerate(row):
            newest[column] = value

    def back(self, steps: int) -> Array:
        """The row that is this many before the newest."""
        return self._rows[(self._added - 1 - steps) % len(self._rows)]

    def oldest(self) -> Array:
        return self.back(self.count - 1)

    def drop_oldest(self) -> None:
        self.count -= 1

    def drop_newest(self) -> None:
        self._added, self.count = self._added - 1, self.count - 1

    def clear(self) -> None:
        self.count = 0
