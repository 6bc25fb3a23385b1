import ast
from pathlib import Path

# The methods beyond the first five families that are built, by file; None for all of a file's.
BEYOND = {
    "beyond/open-populations": None,
    "beyond/trap-runs": None,
    "beyond/removal-sites": None,
    "beyond/gear-selectivity": None,
    "beyond/detection-functions": None,
    "beyond/agency-files": None,
}


def test_every_case_belongs_to_a_test(every_case):
    claimed = set()
    for module in Path(__file__).parent.glob("test_*.py"):
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "pytest.mark.cases":
                file, *methods = map(ast.literal_eval, node.args)
                claimed |= {(file, method) for method in methods}
    cases = [
        (file, case.method)
        for file, listed in every_case.items()
        for case in listed
        if "/" not in file or (file in BEYOND and case.method in (BEYOND[file] or [case.method]))
    ]
    assert set(cases) == claimed
    assert len(cases) == 407 + 42 + 18 + 42 + 9
