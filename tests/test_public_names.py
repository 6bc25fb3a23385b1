"""Programs rely on what was released in 69e76d3. It may be added to, but never lost.

public_names.txt and released_interface.json are frozen, and an addition needs no edit to them.
The constructors of results take private types, and are not frozen.
"""

import ast
import functools
import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest

import fishmod as fm
from fishmod.cli.main import main
from fishmod.plugin import silenced

HERE = Path(__file__).parent
LINES = (HERE / "public_names.txt").read_text(encoding="utf-8").splitlines()
NAMES = [line for line in LINES if not line.startswith("#")]
RELEASED = json.loads((HERE / "released_interface.json").read_text(encoding="utf-8"))
Parameter = inspect.Parameter


@functools.cache
def example_fit(name):
    estimator = getattr(fm, name)
    example = estimator.example()
    with silenced():
        return estimator(example.formula, example.data, **example.inputs).fit(**example.options)


def owner_named(path):
    if path == "CaptureResults":
        return type(example_fit("CaptureModel"))
    return pkgutil.resolve_name(path)


def released_parameters(text):
    """The parameters of a signature written as ``(a, b=1, *, c=None)``."""
    written = ast.parse(f"def released{text}: pass").body[0].args
    positional = [None] * (len(written.args) - len(written.defaults)) + written.defaults
    for kind, arguments, defaults in (
        (Parameter.POSITIONAL_OR_KEYWORD, written.args, positional),
        (Parameter.VAR_POSITIONAL, [written.vararg], [None]),
        (Parameter.KEYWORD_ONLY, written.kwonlyargs, written.kw_defaults),
        (Parameter.VAR_KEYWORD, [written.kwarg], [None]),
    ):
        for argument, default in zip(arguments, defaults, strict=True):
            if argument is not None:
                value = Parameter.empty if default is None else ast.literal_eval(default)
                yield Parameter(argument.arg, kind, default=value)


def old_calls(released):
    """The shortest call, and the fullest by position and by keyword. Each value is its name."""
    named = [p for p in released if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    positional = [p.name for p in released if p.kind in (p.POSITIONAL_OR_KEYWORD, p.VAR_POSITIONAL)]
    keywords = {p.name: p.name for p in released if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD)}
    yield [], {p.name: p.name for p in named if p.default is p.empty}
    yield [], {p.name: p.name for p in named}
    yield positional, keywords


def broken_calls(text, function):
    """Each way in which a call that fitted the released signature now fails or means another."""
    released, now = list(released_parameters(text)), inspect.signature(function)
    for args, keywords in old_calls(released):
        try:
            bound = now.bind(*args, **keywords).arguments
        except TypeError as error:
            yield str(error)
            continue
        if bound != inspect.Signature(released).bind(*args, **keywords).arguments:
            yield "an argument goes to another parameter"
    for old in released:
        if old.name in now.parameters and old.default not in (old.empty, ...):
            default = now.parameters[old.name].default
            if repr(default) != repr(old.default):
                yield f"the default of {old.name} was {old.default!r}, and is {default!r}"


def broken_promises(line):
    path, bracket, rest = line.partition("(")
    home, _, name = path.rpartition(".")
    owner = owner_named(home)
    if not hasattr(owner, name):
        return ["the name is gone"]
    if inspect.ismodule(owner) and name not in {*owner.__all__, *fm.estimators()}:
        return ["the name is not in __all__"]
    return list(broken_calls(bracket + rest, getattr(owner, name))) if bracket else []


def test_each_released_name_exists_and_each_old_call_binds():
    assert {line: faults for line in NAMES if (faults := broken_promises(line))} == {}


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, *, c=None: 0, "unexpected keyword argument 'b'"),
        (lambda a, renamed=1, *, c=None: 0, "unexpected keyword argument 'b'"),
        (lambda a, *, b=1, c=None: 0, "too many positional"),
        (lambda a, /, b=1, *, c=None: 0, "'a'"),
        (lambda a, new=0, b=1, *, c=None: 0, "another parameter"),
        (lambda a, b=1, **swallowed: 0, "another parameter"),
        (lambda a, b=2, *, c=None: 0, "default of b"),
        (lambda a, b=True, *, c=None: 0, "default of b"),
        (lambda a, b, *, c=None: 0, "missing a required"),
        (lambda a, b=1, *, c=None, new: 0, "missing a required"),
    ],
)
def test_a_change_that_breaks_an_old_call_is_caught(function, fault):
    assert fault in "; ".join(broken_calls("(a, b=1, *, c=None)", function))


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b=1, *, new=0, c=None: 0,
        lambda a, b=1, new=0, c=None: 0,
        lambda a=None, b=1, *, c=None: 0,
    ],
)
def test_an_addition_breaks_nothing(function):
    assert not list(broken_calls("(a, b=1, *, c=None)", function))


def test_a_lost_name_is_caught_and_an_inherited_one_counts(monkeypatch):
    assert not broken_promises("CaptureResults.conf_int(self, alpha=0.05, method=None)")
    monkeypatch.delattr(fm.Results, "ratio")
    assert broken_promises("fishmod.Results.ratio") == ["the name is gone"]


@pytest.mark.parametrize("name", RELEASED["estimators"])
def test_each_released_flag_is_offered(name, capsys):
    with pytest.raises(SystemExit):
        main(["fit", name, "--help"])
    entries = re.findall(r"^  (-.*?)(?:  |$)", capsys.readouterr().out, re.MULTILINE)
    offered = re.findall(r"--[\w-]+", " ".join(entries))
    assert {*RELEASED["flags"], *RELEASED["estimators"][name]["flags"]} <= set(offered)


@pytest.mark.parametrize("name", RELEASED["estimators"])
def test_each_released_role_is_kept(name):
    assert set(RELEASED["estimators"][name]["roles"]) <= set(getattr(fm, name).roles)


@pytest.mark.parametrize("name", RELEASED["estimators"])
def test_exports_keep_their_keys_and_columns(name):
    released, res = RELEASED["estimators"][name], example_fit(name)
    exported, columns = res.to_dict(), released["summary_frame"]
    assert list(res.summary_frame())[: len(columns)] == columns
    assert set(RELEASED["to_dict"]) <= set(exported)
    assert {"labels", *columns} <= set(exported["groups"][0])
    assert set(released["tables"]) <= set(exported["tables"])


def test_each_released_diagnostic_code_is_kept():
    # test_manual.py holds this page to the codes that the source raises.
    page = (HERE.parent / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert set(RELEASED["diagnostics"]) <= set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE))
