"""Warnings that point at the user's call, and say which of many fits they are about."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pdepricer.errors import AccuracyWarning

# Catching and reissuing warnings would do too, but is not safe among threads.
_subject: ContextVar[str] = ContextVar("subject", default="")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin each warning of this block with its `subject`."""
    token = _subject.set(f"{subject}: ")
    try:
        yield
    finally:
        _subject.reset(token)


def warn(message: str) -> None:
    """Issue an `AccuracyWarning`."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("pdepricer."):
        frame, level = frame.f_back, level + 1
    warnings.warn(_subject.get() + message, AccuracyWarning, stacklevel=level)
