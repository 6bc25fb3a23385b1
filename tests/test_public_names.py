"""Programs rely on these names. A line of public_names.txt may be added to, but never lost.

To record additions: python tests/test_public_names.py > tests/public_names.txt
"""

import importlib
import inspect
from pathlib import Path

import fishmod as fm
from fishmod.capture.results import CaptureResults
from fishmod.cli import fit

PLUGINS = "acoustic", "horvitz_thompson", "petersen", "pooling", "tag_recovery"
MODULES = "fishmod", "fishmod.plugin", "fishmod.testing", "fishmod.datasets"


def signature(function):
    """Without annotations, whose spelling depends on the versions of Python and numpy."""
    plain = [
        each.replace(
            annotation=each.empty,
            default=...
            if each.default is not each.empty and callable(each.default)
            else each.default,
        )
        for each in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(plain))


def lines(name, item):
    ours = getattr(item, "__module__", "").startswith("fishmod")
    callable_ = inspect.isfunction(item) or (inspect.isclass(item) and "__init__" in vars(item))
    yield name + (signature(item) if ours and callable_ else "")
    for member in sorted(vars(item)) if ours and inspect.isclass(item) else ():
        value = getattr(item, member)
        if not member.startswith("_") and (inspect.isroutine(value) or not callable(value)):
            yield f"{name}.{member}" + (signature(value) if inspect.isroutine(value) else "")


def surface():
    found = [
        *lines("fishmod.CaptureModel", fm.CaptureModel),
        *lines("capture results", CaptureResults),
    ]
    for path in (*MODULES, *(f"fishmod_{name}" for name in PLUGINS)):
        module = importlib.import_module(path)
        for name in sorted(module.__all__):
            found += lines(f"{path}.{name}", getattr(module, name))
    return [*found, *(f"fishmod fit {flag}" for flag in (*fit._RESULTS, *fit._FILES))]


def test_the_public_names_and_signatures_are_those_recorded():
    recorded = Path(__file__).with_name("public_names.txt").read_text(encoding="utf-8")
    assert surface() == recorded.splitlines()


if __name__ == "__main__":
    print(*surface(), sep="\n")
