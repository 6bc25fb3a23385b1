"""read_table against pandas.read_csv, on files of a million rows. Memory is measured on Linux."""

from measuring import seconds  # isort: skip
import io
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fishmod as fm

ROWS = 1_000_000
EUROPEAN = {"sep": ";", "decimal": ","}


def files():
    """Each shape's name and text, and what read_csv must be told to read it."""
    rng = np.random.default_rng(1)
    numbers = pd.DataFrame(rng.gamma(5, 3, (ROWS, 5)), columns=list("abcde"))
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 3e7, ROWS), "s")
    fish = pd.DataFrame(
        {
            "tag code": [f"3DD.{code:010X}" for code in rng.integers(0, 2**40, ROWS)],
            "lake": rng.choice(["Mud", "Long Lake", "Väner"], ROWS),
            "date": times.date,
            "length": rng.normal(300, 40, ROWS).round(1),
            "count": rng.poisson(3, ROWS),
        }
    )
    yield "Continuous numbers", numbers.to_csv(index=False), {}
    yield "Counts", numbers.astype(int).to_csv(index=False), {}
    yield "Tags, labels and dates", fish.to_csv(index=False), {}
    quoted = fish.assign(date=times).to_csv(index=False, quoting=1, lineterminator="\r\n")
    yield "The same with times, all quoted", quoted, {}
    catches = numbers.round(3).assign(lake=fish["lake"])
    yield "Semicolons and decimal commas", catches.to_csv(index=False, **EUROPEAN), EUROPEAN
    total = f"All fish,,,,{fish['count'].sum()}\n"
    yield "A title and a total", f"Survey\n\n{fish.to_csv(index=False)}{total}", {"skiprows": 2}


def megabytes(status):
    return int(re.search(rf"{status}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def print_growth(reader, path, options):
    """How far one reading raises this process's peak memory, once its modules are loaded."""
    read = fm.read_table if reader == "fishmod" else partial(pd.read_csv, **options)
    read(io.BytesIO(b"a,b\nx,1\ny,2\nz,4\n"))
    before = megabytes("VmRSS")
    read(path)
    print(megabytes("VmHWM") - before)


def growth(reader, path, options):
    call = f"import reading; reading.print_growth({reader!r}, {str(path)!r}, {options!r})"
    folder = Path(__file__).parent
    return float(subprocess.check_output([sys.executable, "-c", call], cwd=folder))


def compare(name, path, options):
    peer = ours = np.inf
    for _ in range(7):  # in turn, so that a busy spell slows both
        peer = min(peer, seconds(lambda: pd.read_csv(path, **options), 1)[0])
        time, table = seconds(lambda: fm.read_table(path), 1)
        ours = min(ours, time)
    assert len(table) == ROWS
    memory, peer_memory = growth("fishmod", path, options), growth("pandas", path, options)
    print(
        f"{name}: {ours:.2f} s, {ours / peer:.1f} times read_csv (target 5 at most); "
        f"{memory:.0f} MB, {memory / peer_memory:.1f} times (target 3 at most)",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fish.csv"
        for name, text, options in files():
            path.write_bytes(text.encode())
            compare(name, path, options)
