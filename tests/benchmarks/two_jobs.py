"""Wall time of long runs on two local processes against one, starting the processes included."""

import measuring  # noqa: F401  # isort: skip
import time

import fishmod as fm


def wall(work, jobs):
    start = time.perf_counter()
    work(seed=1, n_jobs=jobs, progress=False)
    return time.perf_counter() - start


if __name__ == "__main__":
    trout = fm.datasets.simulate_trout(size=3000)
    res = fm.Huggins("history ~ occasion + length", trout).fit()
    runs = {
        "bootstrap": lambda **how: res.bootstrap(25_000, **how),
        "calibrate": lambda **how: res.calibrate(2000, **how),
    }
    for name, work in runs.items():
        one, two = wall(work, 1), wall(work, 2)
        print(
            f"{name}: {one:.1f} s, two jobs {two:.1f} s, {one / two:.2f} times as fast (target 1.7)"
        )
