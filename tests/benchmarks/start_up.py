"""CPU time from a cold interpreter to a first Petersen interval, against importing statsmodels."""

import resource
import subprocess
import sys

FIRST_FIT = (
    "import fishmod;"
    "fishmod.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit().interval()"
)


def seconds(code):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", code], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    runs = [(seconds(FIRST_FIT), seconds("import statsmodels.api")) for _ in range(7)]
    ours, peer = map(min, zip(*runs, strict=True))
    print(f"first fit {ours:.2f} s, import statsmodels.api {peer:.2f} s, ratio {ours / peer:.2f}")
