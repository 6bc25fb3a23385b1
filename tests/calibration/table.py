"""Regenerates the table in docs/calibration.md; with patterns, only the rows that match one."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fishmod as fm
from designs.closed import ENUMERATED, every_outcome
from scoring import STUDIES, outcomes, scored

PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"
FORMS = {
    "replicates": "{}",
    "bias": "{:+.1%}",
    "se ratio": "{:.2f}",
    "coverage": "{:.1%}",
    "width": "{:.2f}",
    "warned": "{:.0%}",
    "not finite": "{:.1%}",
    "refused": "{:.1%}",
    "verdict": "{}",
}
HEAD = f"| Study | {' | '.join(FORMS)} |\n|---{'|--:' * (len(FORMS) - 1)}|---|\n"


def measured(name, workers):
    if name in ENUMERATED:
        return scored(every_outcome(*ENUMERATED[name]), enumerated=True)
    study = STUDIES[name]
    parts = np.array_split(np.arange(study.replicates), 8)
    return scored(
        pd.concat(workers(delayed(outcomes)(study, part) for part in parts), ignore_index=True)
    )


def line(name, score):
    return f"| {name} | {' | '.join(form.format(score[key]) for key, form in FORMS.items())} |\n"


def main(patterns):
    warnings.simplefilter("ignore", fm.FishmodWarning)
    names = sorted([*ENUMERATED, *STUDIES], key=lambda name: name.partition(":")[0])
    with Parallel(n_jobs=-1) as workers:
        for name in names:
            if not patterns or any(re.search(pattern, name) for pattern in patterns):
                new = line(name, measured(name, workers))
                print(new, end="", flush=True)
                text, _, old = PAGE.read_text(encoding="utf-8").partition(HEAD)
                rows = {row.split("|")[1].strip(): row for row in [*old.splitlines(True), new]}
                table = "".join(rows[each] for each in names if each in rows)
                PAGE.write_text(text + HEAD + table, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
