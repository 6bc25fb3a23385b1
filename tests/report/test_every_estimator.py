"""What each bundled estimator owes its report, its plot and its docstring."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.presentation.report import bibliography
from fishmod.presentation.report.methods import INTERVALS
from fishmod.presentation.report.page import advice

NAMES = sorted(fm.estimators())


@pytest.mark.parametrize("name", NAMES)
def test_the_report_is_whole_and_its_script_repeats_the_fit(name, example_fit, report):
    res, example = example_fit(name), getattr(fm, name).example()
    page = report(res)
    assert "<img" in page.part("plots")
    assert "is not shown" not in page.text("plots")
    assert len(page.rows("assumptions")) > 2
    assert "the estimator's method" not in page.text("methods")
    assert "<li>" in page.part("references")
    tables = {"data": example.data, **example.inputs}
    if isinstance(capture := tables.get("capture"), fm.Results) and capture._record.origin:
        given = capture._record.origin.built.arguments
        tables |= {f"capture_{keyword}": value for keyword, value in given.items()}
    pd.testing.assert_frame_equal(page.repeated(**tables).summary_frame(), res.summary_frame())


@pytest.mark.parametrize("name", NAMES)
def test_the_write_up_names_known_works_intervals_and_codes(name, example_fit):
    res = example_fit(name)
    words = res._record.origin.write_up()
    cited = bibliography.cited(" ".join([words.methods, *words.intervals.values()]))
    assert cited
    assert set(cited) <= set(bibliography.entries())
    assert set(res.interval_methods) <= {*INTERVALS, *words.intervals}
    named = {each for names in words.assumptions.values() for each in names}
    tests = {each.rpartition(": ")[2] for each in res.tests.index}
    source = inspect.getfile(type(res._record.origin.model))
    assert all(is_named_near(source, each) for each in named - tests - set(advice()))


def is_named_near(source, test):
    """Whether the estimator's package has a test of this name, which its example did not make."""

    package = next(each for each in Path(source).parents if each.name.startswith("fishmod"))
    paths = (path for path in package.rglob("*.py") if not path.stem.endswith("write_up"))
    return any(f'"{test}"' in path.read_text(encoding="utf-8") for path in paths)


@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_has_examples_that_run_and_references_from_the_bibliography(name):
    cls = getattr(fm, name)
    docstring = inspect.cleandoc(cls.__doc__)
    examples = doctest.DocTestParser().get_doctest(docstring, {}, name, None, 0)
    assert "\nExamples\n" in docstring
    assert any(each.want for each in examples.examples)
    assert not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed
    listed = fm.plugin.Model.write_up(object.__new__(cls), "", {}, {}).references
    assert listed
    assert set(listed) <= set(bibliography.entries().values())


@pytest.mark.parametrize("name", NAMES)
def test_each_plot_has_labels_and_no_legend_over_its_data(name, example_fit, figures):
    res = example_fit(name)
    assert len(res._plot_kinds()) > 1, "no plot shows the data"
    for kind in res._plot_kinds():
        ax = first_group(res, kind)
        ax.figure.draw_without_rendering()
        assert ax.get_xlabel() and ax.get_ylabel()
        for legend in filter(None, (each.get_legend() for each in ax.figure.axes)):
            box = legend.get_window_extent()
            assert not box.overlaps(ax.bbox)
            assert np.all(box.min >= -1) and np.all(box.max <= ax.figure.bbox.max + 1)


def first_group(res, kind):
    from fishmod.presentation.plots import draw_own

    if of_each := getattr(res._record.plots.get(kind), "plots", None):
        return draw_own(next(iter(of_each.values())), 0.05, None, None)
    return res.plot(kind)


def test_every_citation_in_the_source_and_the_manual_is_in_the_bibliography(pytestconfig):
    root = pytestconfig.rootpath
    paths = [root / "README.md", *(root / "docs").rglob("*.md")]
    paths += [p for part in ("fishmod", "plugins", "examples") for p in (root / part).rglob("*.py")]
    not_names = r"(Jan|Feb|Mar|Apr|May|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}|Survey|Year|In|From"
    unknown = {
        f"{key} in {path.name}"
        for path in paths
        for key in bibliography.cited(prose(path))
        if key not in bibliography.entries() and not re.fullmatch(rf"({not_names}) \d+", key)
    }
    assert not unknown


def prose(path):
    """Without the marks of comments, the joins of strings, and headings such as SPAS 2026.4.1."""
    text = re.sub(r'"\s*\n\s*f?"|\n\s*# ', " ", path.read_text(encoding="utf-8"))
    return re.sub(r"\b[A-Z]{2,}\b", "", text)
