"""Whatever is typed or saved, the outcome is a result or a FishmodError.

Few of these formulas are valid. formula/test_generated_formulas.py makes valid ones.
"""

import contextlib
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import fishmod as fm
from fishmod.plugin import date_readings, hours_of_day

many = settings(max_examples=400)
TRIALS = pd.DataFrame(
    {"y": [0, 1, 1, 0, 1, 0, 1, 1] * 3, "x": np.arange(24.0), "g": list("abc") * 8}
)
FUNCTIONS = [
    "I",
    "C",
    "log",
    "sqrt",
    "exp",
    "poly",
    "ns",
    "bs",
    "scale",
    "factor",
    "relevel",
    "offset",
    "cbind",
    "center",
    "np.log",
    "cr",
    "cc",
    "standardize",
    "Sum",
    "contr.poly",
    "contr.treatment",
]
ATOMS = st.sampled_from(
    ["x", "g", "y", "0", "1", "2", "1e400", "-1", "'a'", "TRUE", "`x`", "df=3", "sum", "base=2"]
)
TERMS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from([*"+-*/:^|<", "||", "**", "=="]), inner)
        | st.builds("({})".format, inner)
        | st.builds(
            "{}({})".format, st.sampled_from(FUNCTIONS), st.lists(inner, max_size=3).map(", ".join)
        )
    ),
    max_leaves=6,
)


def pieces(*words):
    return st.lists(st.sampled_from(words), max_size=40).map("".join)


@many
@given(st.just("y") | TERMS, TERMS | st.text("xyg~+-*:()|^`'\"\\,=.1 é\n", max_size=20))
def test_formulas(left, right):
    with contextlib.suppress(fm.FishmodError):
        assert len(fm.CaptureModel(f"{left} ~ {right}", TRIALS).fit().params)


@many
@given(
    pieces(
        *',;\t"\n\n\n .#=-%(é²', "day", "NA", "1", "07", "1,234", "1e999", "1/2/24", "Total", "TRUE"
    )
    | st.text(max_size=30),
    st.sampled_from(["utf-8", "utf-16", "latin-1"]),
)
def test_delimited_text(text, encoding):
    with contextlib.suppress(fm.FishmodError):
        assert len(fm.read_table(io.BytesIO(text.encode(encoding, "replace"))).columns)


@many
@given(st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"\xef\xbb\xbf"]), st.binary(max_size=60))
def test_bytes(start, rest):
    with contextlib.suppress(fm.FishmodError):
        assert len(fm.read_table(io.BytesIO(start + rest)).columns)


@many
@given(pieces("0101 ", "1 ", "0 ", "2.5 ", "-1 ", "nan ", ";", ";\n", "/*", "*/", "x", "1e99 "))
def test_marks_files(text):
    file = io.BytesIO(text.encode())
    file.name = "fish.inp"
    with contextlib.suppress(fm.FishmodError):
        assert (fm.read_table(file).freq > 0).all()


@many
@given(
    st.lists(
        pieces(*"-/.: T+Zh²", "2024", "07", "31", "99", "pm", "Aug").map(lambda t: t[:24]),
        max_size=2,
    )
)
def test_dates_and_times(texts):
    assert all(len(reading) == len(texts) for reading in date_readings(texts))
    assert not (hours_of_day(texts) > 24).any()
