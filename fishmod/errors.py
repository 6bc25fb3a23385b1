"""What fishmod raises, warns of and records."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType


class FishmodError(Exception):
    """Root of every error that fishmod raises on purpose.

    Parameters
    ----------
    message : str
        What is wrong, where, and the way out.
    """


class FormulaError(FishmodError, ValueError):
    """A formula cannot be read, or asks for something that the model does not offer.

    Parameters
    ----------
    message : str
        The term at fault, and what to write in its place.
    """


class DataError(FishmodError, ValueError):
    """A table, a constant or an option is impossible, missing or at odds with the rest.

    Parameters
    ----------
    message : str
        The table, column and rows or the keyword at fault, the likely cause and the way out.
    """


class EstimationError(FishmodError):
    """The data are valid but hold no finite estimate.

    A bootstrap or a calibration counts the replicate that raises it as failed, and goes on.

    Parameters
    ----------
    message : str
        What the data lack, such as recaptures.
    """


class FishmodWarning(UserWarning):
    """A result was computed but should be read with care.

    Parameters
    ----------
    message : str
        The reason for care. That of a diagnostic ends with its code in brackets.
    """


@dataclass(frozen=True)
class Diagnostic:
    """One reason for care, which a fit warns of and keeps in its ``diagnostics``.

    Parameters
    ----------
    code
        A stable name for programs, such as ``"few_recaptures"``.
    message
        For people: what was seen, how it bears on the estimate, and what to do.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


_SILENT = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """A ``with`` block in which fishmod issues no FishmodWarning. It takes no parameters.

    It suits fits that are only a step towards the results that the user sees. Their
    ``diagnostics`` are still recorded, and other threads still warn.
    """
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def warn(message: object) -> None:
    """Issue a FishmodWarning that points at the user's line, however deep the call.

    Parameters
    ----------
    message
        Text, or a ``Diagnostic``. Within ``silenced()`` it is dropped.
    """
    if _SILENT.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("fishmod"):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), FishmodWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 10) -> str:
    """Items for a message, such as ``a, b and 12 more``.

    Parameters
    ----------
    items
        Anything that can be printed.
    most
        How many to name before the rest are only counted.
    """
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near.

    Parameters
    ----------
    name
        What the user wrote.
    known
        The names that would have been accepted. Letter case is ignored.

    Returns
    -------
    str
        Such as ``" Did you mean 'flow'?"``, with a space first so that it can follow a sentence.
    """
    by_case = {str(each).casefold(): each for each in known}
    near = difflib.get_close_matches(str(name).casefold(), by_case, n=1)
    return f" Did you mean {by_case[near[0]]!r}?" if near else ""
