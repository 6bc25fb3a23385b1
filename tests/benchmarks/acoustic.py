"""A season of passage with likelihood-ratio limits, against reading its files."""

from measuring import seconds  # isort: skip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fishmod as fm


def simulated(days, layers=10, crossings=200, traces=30):
    rng = np.random.default_rng(1)
    dates = pd.date_range("2020-06-01", periods=days).strftime("%Y-%m-%d")
    day, transect, layer = np.indices((days, crossings, layers)).reshape(3, -1)
    count = rng.poisson((1 + layer % 4) * rng.gamma(5, 0.2, (days, crossings))[day, transect])
    counts = {"day": dates[day], "transect": transect + 1, "layer": layer + 1, "count": count}
    day, layer, _ = np.indices((days, layers, traces)).reshape(3, -1)
    width = rng.gamma(9, 0.15, len(day)).round(2)
    targets = {"day": dates[day], "layer": layer + 1, "width": width}
    return pd.DataFrame(counts), pd.DataFrame(targets)


def season(transects, targets):
    model = fm.RiverPassage("count ~ day", transects, targets=targets, paper_speed=0.478)
    res = model.fit(layers="independent")
    return res.conf_int(method="lr"), res.interval(method="lr")


def timed(days):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / name for name in ("transects.csv", "targets.csv")]
        for table, path in zip(simulated(days), paths, strict=True):
            table.to_csv(path, index=False)
        reading, tables = seconds(lambda: [pd.read_csv(path) for path in paths], 3)
    return seconds(lambda: season(*tables), 3)[0], reading


if __name__ == "__main__":
    (ours, reading), (longer, _) = timed(120), timed(1200)
    print(f"120 days: {ours:.3f} s, {ours / reading:.1f} times read_csv (target 10 at most)")
    print(f"1,200 days: {longer / ours:.1f} times as long (target 12 at most)")
