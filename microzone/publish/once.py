"""Work that several outputs need, done once while they are written."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
T = TypeVar("T")

_DONE: ContextVar[dict[Any, Any] | None] = ContextVar("done", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    token = _DONE.set({})
    try:
        yield
    finally:
        _DONE.reset(token)


def once(work: Callable[[*Arguments], T]) -> Callable[[*Arguments], T]:
    """Inside `remembering`, the same objects and whole numbers get the answer that they got before."""

    @wraps(work)
    def remembered(*arguments: *Arguments) -> T:
        if (done := _DONE.get()) is None:
            return work(*arguments)
        key = (work, *(each if isinstance(each, int) else id(each) for each in arguments))
        if key not in done:
            # The arguments are kept, so that no other object can take their identity.
            done[key] = work(*arguments), arguments
        answer: T = done[key][0]
        return answer

    return remembered
