"""Every sentence that users read in their own language, by key. A language is one folder here.

A key is `file.name`. Its text is a `str.format` template, with the same placeholders in every language.

A notice is to be checked, unless its English text is marked: `name.note = "..."` is a note, and
`name.note_if_few` is one while it concerns at most half of a source's sites.
"""

import re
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
_MARKS = ("note", "note_if_few")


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
    """A warning from the catalogue, with the rank and the remedy of its key or of a message within it."""
    message = Message(key, **values)
    parts = list(_within(message))
    marks = {_mark(part.key) for part in parts}
    of_most = any(part.values.get("of_most") for part in parts)
    is_note = "note" in marks or ("note_if_few" in marks and not of_most)
    remedy = next((name for part in parts if (name := f"remedies.{part.key}") in catalogue("en")), None)
    texts = tuple(in_every_language(message.text).items())
    remedies = tuple(in_every_language(Message(remedy).text).items()) if remedy else ()
    return Notice(category, texts, "note" if is_note else "check", remedies)


def _within(message: Message) -> Iterator[Message]:
    yield message
    for value in message.values.values():
        if isinstance(value, Message):
            yield from _within(value)


def _mark(key: str) -> str | None:
    return next((mark for mark in _MARKS if f"{key}.{mark}" in _entries("en")), None)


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
    mark = re.compile(rf"\.({'|'.join(_MARKS)})$")
    return {mark.sub("", key): text for key, text in _entries(language).items()}


@cache
def _entries(language: str) -> dict[str, str]:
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
