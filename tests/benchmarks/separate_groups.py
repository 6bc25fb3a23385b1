"""Removal and Schnabel over 2,000 separate groups, beside the release that fitted them in turn."""

from measuring import report, seconds  # isort: skip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fishmod as fm

RELEASE, GROUPS = "69e76d3", 2000
ROOT = Path(__file__).resolve().parents[2]


def removal_sites(rng):
    """Two to four passes. The small sites have zero catches, and some show no depletion."""
    rows = []
    for site in range(GROUPS):
        left, chance = rng.poisson(rng.lognormal(3.5, 1.2)), rng.uniform(0.25, 0.7)
        for occasion in range(1, rng.choice([2, 3, 3, 3, 4]) + 1):
            catch = rng.binomial(left, chance)
            left -= catch
            rows.append((2015 + site % 10, f"S{site // 10}", occasion, catch))
    return pd.DataFrame(rows, columns=["year", "site", "occasion", "catch"])


def censuses(rng):
    """Three to six samples. Some of the small lakes have no recaptures."""
    rows = []
    for lake in range(GROUPS):
        marked, unmarked = 0, int(rng.lognormal(5.5, 0.8)) + 30
        for occasion in range(1, rng.integers(3, 7) + 1):
            recaptured, new = rng.binomial([marked, unmarked], 0.1)
            marked, unmarked = marked + new, unmarked - new
            rows.append((f"L{lake}", occasion, recaptured + new, recaptured))
    return pd.DataFrame(rows, columns=["lake", "occasion", "caught", "recaptured"])


def timings(repeats):
    """From the formula and the table to the default limits."""
    rng = np.random.default_rng(1)
    sites, lakes = removal_sites(rng), censuses(rng)
    efforts = sites.assign(effort=rng.uniform(0.8, 1.2, len(sites)))
    jobs = {
        "Removal": lambda: fm.Removal("catch ~ site", sites),
        "Removal at unequal effort": lambda: fm.Removal("catch ~ site", efforts),
        "Schnabel": lambda: fm.Schnabel("cbind(caught, recaptured) ~ lake", lakes),
    }
    return {
        name: seconds(lambda model=model: model().fit().summary_frame(), repeats)[0]
        for name, model in jobs.items()
    }


def timings_of_release():
    """This script again, in a process that imports the release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.tar"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
        subprocess.run(["tar", "-xf", archive], cwd=folder, check=True)
        paths = os.pathsep.join([folder, str(Path(folder) / "plugins")])
        run = subprocess.run(
            [sys.executable, __file__, folder],
            env=os.environ | {"PYTHONPATH": paths},
            stdout=subprocess.PIPE,
            check=True,
        )
    return json.loads(run.stdout)


if __name__ == "__main__" and sys.argv[1:]:
    if not Path(fm.__file__).is_relative_to(sys.argv[1]):
        sys.exit(f"The release was not imported, but {fm.__file__}.")
    print(json.dumps(timings(3)))
elif __name__ == "__main__":
    released = timings_of_release()
    for name, ours in timings(3).items():
        report(f"{name}, {GROUPS:,} groups", ours, released[name], RELEASE, 10)
