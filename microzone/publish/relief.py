"""Shaded relief, as a veil of black or white over the colours. Level ground gets none."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from microzone.gis.grid import Window
from microzone.gis.tiled import Raster
from microzone.publish.once import once
from microzone.result import Result

STEPS = 40
"""The veil's opacity is a whole number of fortieths."""
DARKEST, LIGHTEST = 0.2, 0.125
"""The veil's greatest opacities, at full strength."""
_GENTLEST_FULL_SLOPE = 0.05
"""Relief is stretched to the map's own slopes, but not so far that the noise of a plain looks like hills."""
_SAMPLED_SIDE = 1500
_SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def strength(colours: Sequence[str]) -> float:
    """The most of the veil that leaves each shaded class nearer to its own colour than to any other's."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in set(colours)]) / 255
    for share in np.arange(10, 0, -1) / 10:
        shaded = np.stack([rgb * (1 - share * DARKEST), rgb + share * LIGHTEST * (1 - rgb)])
        nearest = np.linalg.norm(_cielab(shaded)[:, :, None] - _cielab(rgb), axis=-1).argmin(axis=-1)
        if (nearest == np.arange(len(rgb))).all():
            return float(share)
    return 0.0


def _cielab(rgb: NDArray[np.float64]) -> NDArray[np.float64]:
    """Coordinates in which distance is about the difference that is seen. Inexact only near black."""
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.moveaxis(np.cbrt(linear @ _SRGB_TO_XYZ.T / _SRGB_TO_XYZ.sum(axis=1)), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


class Relief:
    def __init__(self, elevation_m: Raster, cell_m: float) -> None:
        self._elevation_m, self._cell_m = elevation_m, cell_m
        every = slice(None, None, -(-max(elevation_m.shape) // _SAMPLED_SIDE))
        slopes = np.abs(self._slope_to_light((every, every)))
        known = slopes[np.isfinite(slopes)]
        self._full_slope = max(float(np.percentile(known, 85)) if known.size else 0, _GENTLEST_FULL_SLOPE)

    def veil(self, window: Window) -> NDArray[np.int8]:
        """The opacity in `STEPS`: of black where negative, and of white. The window may have a step."""
        light = np.tanh(np.nan_to_num(self._slope_to_light(window)) / self._full_slope)
        return np.rint(STEPS * light * np.where(light < 0, DARKEST, LIGHTEST)).astype(np.int8)

    def _slope_to_light(self, window: Window) -> NDArray[np.float32]:
        """How steeply the ground faces the north-west, from where relief is by custom lit."""
        step = window[0].step or 1
        spans = [
            range(*part.indices(size)) for part, size in zip(window, self._elevation_m.shape, strict=True)
        ]
        before = [int(span.start >= step) for span in spans]
        wider = (
            slice(span.start - step * extra, span.stop + step, step)
            for span, extra in zip(spans, before, strict=True)
        )
        heights = self._elevation_m[tuple(wider)]
        if min(heights.shape) < 2:
            return np.zeros([len(span) for span in spans], np.float32)
        southward, eastward = np.gradient(heights, step * self._cell_m)
        slope = np.where(np.isnan(heights), np.nan, southward + eastward) / np.sqrt(2)
        return slope[
            tuple(slice(extra, extra + len(span)) for span, extra in zip(spans, before, strict=True))
        ]


@once
def of(result: Result) -> Relief:
    """Of a map that has an elevation."""
    assert result.elevation is not None
    return Relief(result.elevation, result.grid.cell_m)
