"""``fishmod list`` and ``fishmod fit``: results on standard output, all else on standard error."""

import argparse
import inspect
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from fishmod.cli import fit
from fishmod.errors import DataError, FishmodError, FishmodWarning
from fishmod.registry import registry


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 for bad data, 2 for bad usage, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", FishmodWarning)
        warnings.showwarning = _show
        try:
            _run(list(sys.argv[1:] if arguments is None else arguments))
            sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (FishmodError, OSError, MemoryError) as error:
            print(f"fishmod: error: {str(error) or 'out of memory'}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return 130
    return 0


def _show(message: Any, *_: Any, **__: Any) -> None:
    print(f"fishmod: warning: {message}", file=sys.stderr)


def _run(words: list[str]) -> None:
    parser = fit.Parser("fishmod", description="How many fish are there, and how sure are we?")
    parser.add_argument("--version", action="version", version=metadata.version("fishmod"))
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="name the installed estimators")
    fitting = commands.add_parser("fit", help="fit one to a file")
    fitting.add_argument("name", metavar="NAME", help="an estimator; try fishmod fit NAME --help")
    fitting.add_argument("rest", nargs=argparse.REMAINDER, help="FORMULA FILE [options]")
    given = parser.parse_args(words)
    names = sorted(registry.names("estimators"))
    if given.command == "list":
        for name in names:
            try:
                about = (inspect.getdoc(registry.get("estimators", name)) or "").partition("\n")[0]
            except FishmodError as error:
                about = str(error)
            print(f"{name:<20}{about}".replace("``", ""))
        return
    alike = [name for name in names if name.casefold() == given.name.casefold()]
    cls = registry.get("estimators", alike[0] if len(alike) == 1 else given.name)
    if cls is None:
        hint = registry.why_missing("estimators", given.name)
        raise DataError(f"There is no estimator {given.name!r}.{hint} See fishmod list.")
    fit.run(cls, given.rest)
