"""The manual's lists keep up with the source."""

import ast
import re
from pathlib import Path

import pytest

import fishmod as fm

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


class Source:
    """Finds each ``Diagnostic(code, ...)`` and follows its code back to the literals."""

    def __init__(self, texts):
        nodes = [node for text in texts for node in ast.walk(ast.parse(text))]
        self.parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
        self.calls = [node for node in nodes if isinstance(node, ast.Call)]

    def codes(self):
        return self.passed("Diagnostic", 0, "code") | self.passed("finding", 0, "code")

    def passed(self, function, position, keyword):
        found = set()
        for call in self.calls:
            if getattr(call.func, "id", getattr(call.func, "attr", None)) == function:
                named = [each.value for each in call.keywords if each.arg == keyword]
                found.update(*map(self.values, [*call.args[position : position + 1], *named]))
        return found

    def values(self, node):
        match node:
            case ast.Constant(str(code)):
                return {code}
            case ast.IfExp():
                return self.values(node.body) | self.values(node.orelse)
            case ast.Attribute(attr="code"):  # another diagnostic's, passed on
                return set()
            case ast.Name(name):
                for scope in self.around(node):
                    if found := self.looped(name, scope) or self.parameter(name, scope):
                        return found
        raise AssertionError(f"Cannot follow the code {ast.unparse(node)} on line {node.lineno}.")

    def around(self, node):
        while node := self.parents.get(node):
            yield node

    def looped(self, name, scope):
        """The codes of ``for code, ... in`` a tuple of rows, or the items of a dict."""
        for loop in [scope] if isinstance(scope, ast.For) else getattr(scope, "generators", []):
            match loop.target, loop.iter:
                case ast.Tuple([ast.Name(first), *_]), ast.Tuple(rows) if first == name:
                    return set().union(*(self.values(row.elts[0]) for row in rows))
                case ast.Tuple([ast.Name(first), *_]), ast.Call(
                    ast.Attribute(ast.Name(table), "items")
                ) if first == name:
                    return set().union(*map(self.values, self.keys(table, scope)))
        return set()

    def keys(self, table, node):
        for scope in self.around(node):
            for each in ast.walk(scope):
                match each:
                    case ast.Assign([ast.Name(name)], ast.Dict(keys)) if name == table:
                        return keys
        return []

    def parameter(self, name, scope):
        """The codes that a helper takes by default or is called with."""
        if not isinstance(scope, ast.FunctionDef):
            return set()
        names = [each.arg for each in scope.args.args if each.arg not in ("self", "cls")]
        if name not in names:
            return set()
        defaults = dict(zip(names[::-1], scope.args.defaults[::-1], strict=False))
        found = self.passed(scope.name, names.index(name), name)
        return found | self.values(defaults[name]) if name in defaults else found


def test_the_page_of_diagnostics_lists_exactly_the_codes_in_the_source():
    files = [path for folder in ("fishmod", "plugins") for path in (ROOT / folder).rglob("*.py")]
    raised = Source(path.read_text(encoding="utf-8") for path in files).codes()
    listed = re.findall(r"^\| `([a-z0-9_]+)` \| .+ \| .+ \|$", page("diagnostics.md"), re.MULTILINE)
    assert not raised - set(listed), "missing from docs/diagnostics.md"
    assert not set(listed) - raised, "listed in docs/diagnostics.md, but never raised"
    assert len(listed) == len(raised), "a code is listed twice"


def test_codes_are_found_however_they_are_passed():
    text = """
def helper(reason, code="default"):
    return Diagnostic(code, reason)

def fit():
    checks = {"key": "..."}
    found = [Diagnostic(code, text) for code, text in checks.items()]
    found += [Diagnostic(code, text) for code, text in (("row", "..."),)]
    found += [helper("...", "position"), helper("...", code="keyword")]
    return Diagnostic("this" if found else "that", "...")
"""
    assert Source([text]).codes() == {
        "default",
        "key",
        "row",
        "position",
        "keyword",
        "this",
        "that",
    }


def test_a_code_that_cannot_be_followed_is_not_overlooked():
    with pytest.raises(AssertionError, match="Cannot follow"):
        Source(["Diagnostic(f'no_{thing}', '...')"]).codes()


def test_the_guide_to_choosing_links_every_bundled_estimator():
    packages = {"fishmod", *(folder.name for folder in (ROOT / "plugins").iterdir())}
    bundled = {
        name for name, cls in fm.estimators().items() if cls.__module__.split(".")[0] in packages
    }
    assert set(re.findall(r"\[`(\w+)`\]", page("choosing.md"))) == bundled
