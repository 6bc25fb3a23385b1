"""What fishmod raises, warns of and records."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType


class FishmodError(Exception):
    """Root of every error that fishmod raises on purpose."""


class FormulaError(FishmodError, ValueError):
    """A formula cannot be read, or asks for something that the model does not offer."""


class DataError(FishmodError, ValueError):
    """A table, a constant or an option is impossible, missing or at odds with the rest."""


class EstimationError(FishmodError):
    """The data are valid but hold no finite estimate."""


class FishmodWarning(UserWarning):
    """A result was computed but should be read with care."""


@dataclass(frozen=True)
class Diagnostic:
    """One reason for care: a stable ``code`` for programs and a ``message`` for people."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


_SILENT = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """No FishmodWarning from fits that are only a step towards the results that the user sees."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def warn(message: object) -> None:
    """Issue a FishmodWarning that points at the user's line, however deep the call."""
    if _SILENT.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("fishmod"):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), FishmodWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 10) -> str:
    """Items for a message, such as ``a, b and 12 more``."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    by_case = {str(each).casefold(): each for each in known}
    near = difflib.get_close_matches(str(name).casefold(), by_case, n=1)
    return f" Did you mean {by_case[near[0]]!r}?" if near else ""
