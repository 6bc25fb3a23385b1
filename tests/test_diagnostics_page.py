"""docs/diagnostics.md gives the advice that reports give. Run this file to rewrite that column."""

import re
from pathlib import Path

from fishmod.presentation.report.page import advice

PAGE = Path(__file__).parents[1] / "docs" / "diagnostics.md"
ROW = re.compile(r"^(\| `([a-z0-9_]+)` \| .+ \|) .+ \|$", re.MULTILINE)


def rewritten():
    return ROW.sub(lambda row: f"{row[1]} {advice()[row[2]]} |", PAGE.read_text(encoding="utf-8"))


def test_the_page_and_the_reports_give_the_same_advice_for_every_code():
    text = PAGE.read_text(encoding="utf-8")
    assert {code for _, code in ROW.findall(text)} == set(advice())
    assert text == rewritten(), "Run python tests/test_diagnostics_page.py"


if __name__ == "__main__":
    PAGE.write_text(rewritten(), encoding="utf-8")
