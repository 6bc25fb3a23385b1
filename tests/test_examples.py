import doctest
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_quickstart_prints_one_short_sound_analysis_for_each_family(capsys):
    analyses = runpy.run_path(str(ROOT / "examples" / "quickstart.py"))["ANALYSES"]
    assert len(capsys.readouterr().out.splitlines()) < 50
    families = {
        type(res._record.origin.model).__module__.split(".")[0] for res in analyses.values()
    }
    assert families == {folder.name for folder in (ROOT / "plugins").glob("fishmod_*")}
    for title, res in analyses.items():
        assert not res.diagnostics
        assert (res.conf_int()["lower"] > 0).all()
        if truth := re.search(r"truth is ([\d,.]+\d)", title):
            lower, upper = res.conf_int().iloc[-1] if "Open" in title else res.interval()
            assert lower < float(truth[1].replace(",", "")) < upper


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search(r">>>|\{example\}", page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_the_manual_prints_what_it_says(page, figures, tmp_path, monkeypatch):
    """A page's sessions may use the names of its worked examples, which therefore run first."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for script in re.findall(r"^```\{example\}\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL):
        exec(script, names)
    text = re.sub(r"^```.*$", "", text, flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    assert doctest.DocTestRunner(optionflags=flags).run(examples).failed == 0


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("[!q]*.py")), ids=lambda path: path.name
)
def test_each_example_prints_a_summary_and_saves_its_plot(
    script, tmp_path, monkeypatch, capsys, figures
):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert "Interval:" in capsys.readouterr().out
    assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000
