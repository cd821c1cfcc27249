"""A figure as a PNG. Pillow tries five filters on each row, and a map's flat colours pack best with none."""

import struct
import zlib

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray


def png(figure: Figure, dpi: float) -> bytes:
    return packed(drawn(figure, dpi), dpi)


def drawn(figure: Figure, dpi: float) -> NDArray[np.uint8]:
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def packed(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """This needs no Matplotlib, and so can run in any thread."""
    height, width, _ = pixels.shape
    # A row starts with the number of its filter.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[..., colour]
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
