"""Our notices and errors as Python's users need them: at the caller's line, with keywords for flags."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from microzone.errors import InputError, InputErrors, Notice

P = ParamSpec("P")
T = TypeVar("T")

_WITH_UNITS = {"band": "band_hz", "within": "within_hz", "max_pga": "max_pga_gal", "min_pga": "min_pga_gal"}
_OPTION = re.compile(
    r"(?P<command>`microzone [^`]*`)"
    r"|(?<=[`}]) \(--[^)]*\)"  # It only repeats the key before it.
    r"|(?<![^\s(])--(?:set (?P<assignment>\w+=(?:\.{3}|[\w,]+))|(?P<flag>[a-z]+(?:-[a-z]+)*))"
)


def with_keywords(text: str) -> str:
    """A message that names a command's options, with the keywords of its function in their place."""

    def keyword(found: re.Match[str]) -> str:
        name = found["assignment"] or (found["flag"] or "").replace("-", "_")
        return found["command"] or (name and f"`{_WITH_UNITS.get(name, name)}`")

    return _OPTION.sub(keyword, text)


def reworded(error: InputError) -> InputError:
    """The same error, which now names keywords."""
    error.problem, error.remedy = with_keywords(error.problem), with_keywords(error.remedy)
    if not isinstance(error, InputErrors):
        error.args = error.problem, error.remedy, error.path, error.row
    for each in getattr(error, "errors", ()):
        if isinstance(each, InputError):
            reworded(each)
    return error


def for_python(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a public function's errors name keywords."""

    @wraps(function)
    def called(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            reworded(error)
            raise

    return called


def warn(notices: Iterable[Notice]) -> None:
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("microzone.api."):
        level, frame = level + 1, frame.f_back
    for notice in notices:
        warnings.warn(with_keywords(notice.en), notice.category, stacklevel=level)
