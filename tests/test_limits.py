"""Input beyond a limit is refused by a process that has little memory and time to spare."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("resource", reason="this system cannot cap a process")

CAPPED = """
import resource, sys
import numpy as np, pandas as pd
import fishmod as fm

resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
rows = np.arange(100_000)
fish = pd.DataFrame({"y": rows % 2, "x": rows, "a": rows % 1900, "b": rows // 53})
formulas = [
    "poly(x, 10^9)",
    "bs(x, df=10^9)",
    "factor(x)",
    "factor(a):factor(b)",
    "(" * 4000 + "x" + ")" * 4000,
    " + ".join(["x"] * 10**6),
    " * ".join(f"I(x + {i})" for i in range(40)),
    "(x + a + b)^(10^9)",
    "I(9^9^9^9 * x)",
]
calls = [lambda right=right: fm.CaptureModel(f"y ~ {right}", fish).fit() for right in formulas]
calls += [lambda path=path: fm.read_table(path) for path in sys.argv[1:]]
counts = fm.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit()
for call in [*calls, lambda: counts.bootstrap(10**10)]:
    try:
        call()
    except fm.FishmodError:
        print("refused")
"""


def test_input_beyond_the_limits_is_refused_within_a_cap(tmp_path):
    large, wide, ragged = (tmp_path / f"{name}.csv" for name in ("large", "wide", "ragged"))
    with large.open("wb") as file:
        file.truncate(3 * 10**9)
    wide.write_text("a,b\n1,2\n" + "," * 51_000_000)
    ragged.write_text(",".join(f"c{i}" for i in range(9000)) + "\n" + "1,2\n" * 10_000)
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, large, wide, ragged],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert run.stdout.split() == ["refused"] * 13, run.stderr
