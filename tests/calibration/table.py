"""Measures the studies, or those that match a pattern, and rewrites docs/calibration.md.

With --page it only rewrites the page, from the figures in scores/. With --only it leaves the page.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import re
import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fishmod as fm
import page
from designs.closed import ENUMERATED, every_outcome
from scoring import STUDIES, outcomes, scored


def measured(name, workers):
    if name in ENUMERATED:
        return scored(every_outcome(*ENUMERATED[name]), enumerated=True)
    study = STUDIES[name]
    parts = np.array_split(np.arange(study.replicates), 8)
    return scored(
        pd.concat(workers(delayed(outcomes)(study, part) for part in parts), ignore_index=True)
    )


def main(words):
    warnings.simplefilter("ignore", fm.FishmodWarning)
    patterns = [word for word in words if not word.startswith("--")]
    with Parallel(n_jobs=int(os.environ.get("FISHMOD_JOBS", -1))) as workers:
        for name in [] if "--page" in words else page.names():
            if not patterns or any(re.search(pattern, name) for pattern in patterns):
                score = measured(name, workers)
                page.store(name, score)
                print(name, page.rounded(score), flush=True)
    if "--only" not in words:
        page.write()


if __name__ == "__main__":
    main(sys.argv[1:])
