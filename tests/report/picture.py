"""Rewrites docs/report.png: parts of the README's report, side by side. It needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import fishmod as fm

PICTURE = Path(__file__).parents[2] / "docs" / "report.png"
TWO_COLUMNS = """
main { max-width: none; columns: 2; column-gap: 3rem; padding: 1.5rem; border: 1px solid #c9d1d5; }
#plots { break-before: column; }
#plots h2 { margin-top: 0; }
#further, #variance, #data, #repeat, figure ~ figure { display: none; }
"""

if __name__ == "__main__":
    counts = {"lake": ["Long"], "marked": [120], "examined": [180], "recaptured": [48]}
    res = fm.Petersen("cbind(marked, examined, recaptured) ~ lake", counts).fit()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1500, "height": 600}, offline=True)
        tab.goto(res.report(Path(folder) / "long-lake.html").as_uri())
        tab.add_style_tag(content=TWO_COLUMNS)
        tab.locator("main").screenshot(path=PICTURE)
