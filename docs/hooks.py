"""MkDocs hooks that adapt the pages, which are written to be read in the repository, to the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_EXAMPLES = Path(__file__).parents[1] / "examples"
_FILE_OF_A_BLOCK = re.compile(r"^(```\w+) file=(\S+)$", re.MULTILINE)


def on_files(files: Files, config: Any) -> None:
    """Carry the gallery's scripts into the site."""
    for script in _EXAMPLES.glob("*.py"):
        files.append(File.generated(config, f"examples/{script.name}", content=script.read_bytes()))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Link to those copies, and show as a title the file that tests/test_docs.py saves a block as."""
    return _FILE_OF_A_BLOCK.sub(r'\1 title="\2"', markdown.replace("](../examples/", "](examples/"))
