"""No module of the core imports itself by any route, late imports and type checking included."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import fishmod

CORE = Path(fishmod.__file__).parent
MODULES = {
    ".".join(path.relative_to(CORE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in CORE.rglob("*.py")
}


def imported_by(path):
    """By a statement anywhere in the file, or by a string given to ``import_module``."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        match node:
            case ast.Import(names=names):
                yield from (each.name for each in names)
            case ast.ImportFrom(module=module, names=names):
                inner = [f"{module}.{each.name}" for each in names]
                yield from (name if name in MODULES else module for name in inner)
            case ast.Call(func=function, args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(function).endswith("import_module"):
                    yield name


def test_the_cores_modules_form_no_circle():
    imports = {name: MODULES.keys() & set(imported_by(path)) for name, path in MODULES.items()}
    order = list(TopologicalSorter(imports).static_order())  # a CycleError names the circle
    assert order.index("fishmod.presentation.summary") < order.index("fishmod.results.results")
