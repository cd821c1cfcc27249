"""Every sentence that users read in their own language, by key. A language is one folder here.

A key is `file.name`. Its text is a `str.format` template, with the same placeholders in every language.
"""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Protocol, TypeVar, runtime_checkable

from microzone.errors import MicrozoneWarning, Notice

T = TypeVar("T")

LANGUAGES = tuple(sorted(each.name for each in files(__name__).iterdir() if (each / "common.toml").is_file()))
NAMES_SHOWN = 5
"""Names that a message lists before it counts the rest: enough to find them, and short for a line."""


@runtime_checkable
class Translatable(Protocol):
    """Anything that has words in each language, such as a message or a layer's title."""

    def text(self, language: str) -> str: ...


@dataclass(frozen=True, init=False)
class Message:
    """A text that is not yet in a language. A value may itself be translatable."""

    key: str
    values: Mapping[str, object]

    def __init__(self, key: str, /, **values: object) -> None:
        object.__setattr__(self, "key", key)
        object.__setattr__(self, "values", values)

    def text(self, language: str = "en") -> str:
        return translate(self.key, language, **self.values)

    def __str__(self) -> str:
        return self.text()


def translate(key: str, language: str, /, **values: object) -> str:
    """The text of a key, with its placeholders filled."""
    filled = {
        name: each.text(language) if isinstance(each, Translatable) else each for name, each in values.items()
    }
    return catalogue(language)[key].format(**filled)


def in_every_language(words: Callable[[str], T]) -> dict[str, T]:
    """What a function of the language gives for each one."""
    return {language: words(language) for language in LANGUAGES}


def notice(category: type[MicrozoneWarning], key: str, /, **values: object) -> Notice:
    """A warning from the catalogue."""
    return Notice(category, tuple((language, translate(key, language, **values)) for language in LANGUAGES))


@dataclass(frozen=True)
class _Listed:
    items: tuple[object, ...]

    def text(self, language: str) -> str:
        return ", ".join(
            each.text(language) if isinstance(each, Translatable) else str(each) for each in self.items
        )


def first_names(names: Iterable[object]) -> Message:
    """The first few names, and how many more there are."""
    texts = list(names)
    shown, more = _Listed(tuple(texts[:NAMES_SHOWN])), len(texts) - NAMES_SHOWN
    return (
        Message("common.names_and_more", names=shown, more=more)
        if more > 0
        else Message("common.names", names=shown)
    )


@cache
def catalogue(language: str) -> dict[str, str]:
    """All the templates of a language."""
    topics = sorted((files(__name__) / language).iterdir(), key=lambda file: file.name)
    tables = {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8"))
        for file in topics
        if file.name.endswith(".toml")
    }
    return dict(_flattened(tables))


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, entry in table.items():
        if isinstance(entry, dict):
            yield from _flattened(entry, f"{prefix}{name}.")
        else:
            yield prefix + name, entry
