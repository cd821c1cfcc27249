"""A grid's cells on a printed map, as an image."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray


class CellImage(Artist):
    """An image from its south row up. Unlike `imshow`'s, it is not copied, and so is stored once in a PDF."""

    def __init__(
        self, image: NDArray[np.uint8], bounds: tuple[float, ...], opacity: float, zorder: float
    ) -> None:
        super().__init__()
        self.set_zorder(zorder)
        self._image, self._corners, self._opacity = image, np.reshape(bounds, (2, 2)), opacity

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        start, end = self.get_transform().transform(self._corners)
        context = renderer.new_gc()
        context.set_alpha(self._opacity)
        context.set_clip_rectangle(self.axes.bbox)
        if renderer.option_scale_image():
            renderer.draw_image(context, start[0], start[1], self._image, Affine2D().scale(*end - start))
        else:
            first, last = np.clip([start, end], self.axes.bbox.min, self.axes.bbox.max).round()
            columns, rows = (
                ((np.arange(first[k], last[k]) + 0.5 - start[k]) * cells / (end[k] - start[k])).astype(int)
                for k, cells in enumerate(self._image.shape[1::-1])
            )
            seen = self._image.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
            renderer.draw_image(context, first[0], first[1], seen)
        context.restore()
