"""A project's inputs as they were understood, reduced to what one page can show."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from microzone.gis.grid import Grid
from microzone.messages import Message

Words = Message | str


class Cover(IntEnum):
    """What a cell of the map's extent is taken for."""

    MAPPED = 0
    BLANK = 1
    """Land that neither the sites nor the ground model reach."""
    SEA = 2


@dataclass(frozen=True)
class Panel:
    """One input: values at sites if it has `xy`, and otherwise on the view's grid."""

    title: Words
    quantity: Words
    values: NDArray
    """With `classes`, each cell's place among them."""
    xy: NDArray[np.float64] | None = None
    scale: Literal["linear", "log", "velocity", "height"] = "linear"
    classes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FileLine:
    role: Words
    file: str
    crs: Words
    content: tuple[Words, ...]
    """Its unit and range, or its count, a line each."""


@dataclass(frozen=True)
class InputView:
    """Coordinates and shapes are in the grid's CRS."""

    grid: Grid
    """The map's, thinned."""
    cover: NDArray[np.float32]
    """Each cell's `Cover`, and NaN outside the extent."""
    boundary: NDArray[np.object_]
    districts: NDArray[np.object_]
    faults: NDArray[np.object_]
    """Their outlines, as lines."""
    epicentres: NDArray[np.float64]
    panels: tuple[Panel, ...]
    files: tuple[FileLine, ...]
    summary: Message
