"""CPU time and peak memory, here and in R."""

import os

# One thread on both sides: idle BLAS threads would otherwise count as CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)


def seconds(work, repeats=5):
    """The least CPU time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def seconds_in_r(package, call, data, value="logLik(fit)", repeats=1):
    """As ``seconds``, for an R call on the frame ``d``; start-up and reading are not counted."""
    if shutil.which("Rscript") is None:
        sys.exit(f"This benchmark needs R with {package} (Debian: r-cran-{package.lower()}).")
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder) / "d.csv", index=False)
        script = f"""
            suppressMessages(library({package})); d <- read.csv("d.csv"); best <- Inf
            for (i in 1:{repeats}) best <- min(best, sum(system.time(fit <- {call})[1:2]))
            cat(best, format(as.numeric({value}), digits = 12))
        """
        run = subprocess.run(
            ["Rscript", "-e", script], cwd=folder, capture_output=True, text=True, check=True
        )
    return tuple(map(float, run.stdout.split()[-2:]))


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def report(what, ours, peer, name, target):
    print(
        f"{what}: {ours:.4f} s, {name} {peer:.3f} s, {peer / ours:.1f} times as fast (target "
        f"{target})",
        flush=True,
    )
