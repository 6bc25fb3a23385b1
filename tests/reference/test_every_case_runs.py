import ast
from pathlib import Path


def test_all_407_cases_belong_to_a_test(every_case):
    claimed = set()
    for module in Path(__file__).parent.glob("test_*.py"):
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "pytest.mark.cases":
                file, *methods = map(ast.literal_eval, node.args)
                claimed |= {(file, method) for method in methods}
    cases = [(file, case.method) for file, listed in every_case.items() for case in listed]
    assert set(cases) == claimed
    assert len(cases) == 407
