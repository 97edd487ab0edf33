"""The road from above, with a slider for the time. overhead.js draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.evaluation.page.blocks import PageBlock
from bipm_mpc.evaluation.page.charts import BLUE, GREY, RED, ArrayStore


@dataclass(frozen=True)
class Overhead(PageBlock):
    """`frames` has a row for each stop of the slider, and `marks` one for each thing that is drawn.

    A frame has a `time`, `speed`, `acceleration`, `mode` (a place in `modes`), and its `first` mark.
    A mark has a `kind` (seen, chosen, path), `id`, `x`, `y`, `speed`, `width`, `start` and `end`.
    """

    title: str
    note: str
    frames: Mapping[str, ArrayLike]
    marks: Mapping[str, ArrayLike]
    modes: Sequence[str]
    own_width: float
    ahead: float
    aside: tuple[float, float]

    def content(self, store: ArrayStore) -> dict[str, Any]:
        """With numbers of arrays in `store` for the columns."""

        def stored(columns: Mapping[str, ArrayLike]) -> dict[str, int]:
            return {
                name: store.add(
                    np.ascontiguousarray(values, dtype="<f8" if name in ("time", "id") else "<f4")
                )
                for name, values in columns.items()
            }

        return {
            "frames": stored(self.frames),
            "marks": stored(self.marks),
            "modes": list(self.modes),
            "ownWidth": self.own_width,
            "ahead": self.ahead,
            "aside": self.aside,
            "colours": {"own": BLUE, "seen": GREY, "chosen": RED},
        }
