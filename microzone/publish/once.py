"""Work that several outputs need, done once while they are written."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from threading import Lock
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
        # The arguments are kept, so that no other object can take their identity.
        lock, answers, _ = done.setdefault(key, (Lock(), [], arguments))
        with lock:  # A thread that shares the context waits for the other's answer.
            if not answers:
                answers.append(work(*arguments))
        answer: T = answers[0]
        return answer

    return remembered
