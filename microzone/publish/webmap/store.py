"""The page's bulky data: compressed blocks, kept in the page or in a folder beside it."""

import base64
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

from pydantic_core import to_json

TILE_FOLDER = "map_tiles"
_MOST_INLINE_BYTES = 8_000_000


class Store:
    """Blocks are named by content, so neither a cache nor another build's folder gives a wrong one."""

    def __init__(self) -> None:
        self._blocks: dict[str, str] = {}
        self._pinned: set[str] = set()

    def add(self, content: bytes, *, pinned: bool = False, strategy: int = zlib.Z_RLE) -> str:
        """Keep a block and return its name. A pinned block always stays in the page.

        A tile has runs and no longer repeats, and packs twice as fast if only runs are looked for.
        """
        name = hashlib.sha256(content).hexdigest()[:16]
        if name not in self._blocks:
            packer = zlib.compressobj(4, strategy=strategy)
            self._blocks[name] = base64.b64encode(packer.compress(content) + packer.flush()).decode("ascii")
        if pinned:
            self._pinned.add(name)
        return name

    def add_json(self, data: Any, *, pinned: bool = False) -> str:
        """Keep JSON-ready data as a block."""
        text = to_json(data)
        if b"NaN" in text or b"Infinity" in text:
            json.dumps(data, allow_nan=False)  # Slow, but it refuses such a number, and lets such a name be.
        return self.add(text, pinned=pinned, strategy=zlib.Z_DEFAULT_STRATEGY)

    def include(self, other: "Store") -> None:
        self._blocks |= other._blocks
        self._pinned |= other._pinned

    def share_out(self, folder: Path, tiled: bool | None) -> dict[str, str]:
        """Write the folder of tiles, if asked for or needed, and return the blocks left for the page."""
        if tiled is None:
            tiled = sum(map(len, self._blocks.values())) > _MOST_INLINE_BYTES
        if not tiled:
            return self._blocks
        (folder / TILE_FOLDER).mkdir(exist_ok=True)
        for name in self._blocks.keys() - self._pinned:
            # A script is the one kind of data that a page opened from disk may read.
            script = f'microzoneBlock("{name}","{self._blocks[name]}");\n'
            (folder / TILE_FOLDER / f"{name}.js").write_text(script, encoding="ascii")
        return {name: block for name, block in self._blocks.items() if name in self._pinned}
