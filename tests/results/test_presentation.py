import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

import fishmod as fm

LABELS = [
    "<script>x</script>",
    "=1+1",
    'a,"b"',
    r"50% $\frac$ & _{",
    "Total",
    "two\nlines \x1b[31m",
]


@pytest.fixture
def awkward():
    name = "<i>lake & 95%"
    lakes = pd.DataFrame({name: LABELS, "n1": 100, "n2": 90, "m2": [30, 0, 20, 25, 40, 3]})
    return fm.Petersen(f"cbind(n1, n2, m2) ~ `{name}`", lakes).fit("petersen")


def test_the_summary_names_what_was_done(awkward):
    summary = awkward.summary(alpha=0.1)
    assert isinstance(summary, Summary)
    text = summary.as_text()
    for part in (
        "petersen",
        "90% exact; carried for the total",
        "Recaptured: 118",
        "no_recaptures",
    ):
        assert part in text
    assert max(map(len, text.splitlines())) <= 80
    assert "\x1b" not in text


def test_html_stays_text(awkward):
    page = awkward.summary()._repr_html_()
    assert set(re.findall(r"<(\w+)", page)) <= {"table", "caption", "tr", "td", "th", "span"}
    assert "&lt;script&gt;" in page


def test_latex_stays_text(awkward):
    source = awkward.summary().as_latex()
    assert not re.search(r"(?<!\\)[$_]|<|\\frac", source)
    assert not re.search(r"(?<!\\)%", source)
    assert r"50\% \${}\textbackslash{}frac\${} \& \_\{" in source


def test_csv_keeps_its_columns_its_digits_and_runs_no_formula(awkward):
    rows = {row[0]: row for row in csv.reader(io.StringIO(awkward.summary().as_csv())) if row}
    assert float(rows['a,"b"'][2]) == awkward.bse['a,"b"']
    assert "'=1+1" in rows
    assert "=1+1" not in rows


def test_to_dict_is_strict_json(awkward):
    exported = json.loads(json.dumps(awkward.to_dict(), allow_nan=False))
    assert (exported["estimate"], exported["se"]) == ("inf", None)
    assert [group["estimate"] for group in exported["groups"]][-1] == awkward.params.iloc[-1]


def test_a_long_table_is_shortened(given):
    res = given(np.arange(5000.0) + 1e7, np.full(5000, 1e6), list(range(5000)))
    assert "4,970 more" in res.summary().as_text()
    assert len(res.summary_frame()) == 5000


def test_plot_labels_stay_text_and_open_intervals_are_drawn(awkward, figures):
    ax = awkward.plot()
    ax.figure.savefig(io.BytesIO(), format="png")
    assert r"50% $\frac$ & _{" in [tick.get_text() for tick in ax.get_xticklabels()]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("<i>lake & 95%", "Abundance")
    assert any(line.get_marker() == "^" for line in ax.lines)


def test_the_plot_shows_the_estimates_and_limits(survey, figures):
    ax = survey.plot()
    assert sorted(y for line in ax.lines for y in line.get_ydata()) == [100, 150, 200, 400]
    drawn = [segment[:, 1] for bars in ax.collections for segment in bars.get_segments()]
    np.testing.assert_allclose(np.sort(drawn, axis=0), np.sort(survey.conf_int(), axis=0))


def test_an_infinite_variance_has_no_shares(given):
    res = given(5.0, {"counts": [np.inf], "gear": [1.0]})
    assert "%" not in str(res.summary()).partition("source")[2]
