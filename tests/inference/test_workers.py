"""Replicates on local processes, and on a Dask cluster of this machine's loopback."""

import os
import signal
import subprocess
import sys
import threading
import time
import types
from collections import Counter

import joblib
import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Estimates, Interval, Model
from fishmod.registry import Registry, registry

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")


@pytest.fixture
def cluster():
    import dask
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # Spare copies are dropped this often, so that a short run meets what a long one would.
        dask.config.set({"distributed.scheduler.active-memory-manager.interval": "20ms"}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as workers,
        Client(workers) as client,
        joblib.parallel_config(backend="dask"),
    ):
        yield client


def third_party(resample):
    class Stranger(Model):
        def fit(self):
            return self.results(Estimates(5.0, {"all": [1.0]}, resample=resample), method="own")

    return Stranger("~ 1", {"x": [1]}).fit()


@pytest.fixture
def fresh_registry(monkeypatch):
    for name, value in vars(Registry()).items():
        monkeypatch.setattr(registry, name, value)


@pytest.fixture(params=["loky", "multiprocessing", "threading", "dask"])
def backend(request, fresh_registry):
    if request.param == "dask":
        request.getfixturevalue("cluster")
    with joblib.parallel_config(backend=request.param):
        yield


def assert_serial_numbers(res, n_jobs=2):
    spread, serial = (res.bootstrap(24, seed=1, n_jobs=n).replicates for n in (n_jobs, 1))
    pd.testing.assert_frame_equal(spread, serial, check_exact=True)
    spread, serial = (res.calibrate(12, seed=1, n_jobs=n) for n in (n_jobs, 1))
    pd.testing.assert_frame_equal(spread, serial, check_exact=True)


@pytest.mark.parametrize("n_jobs", [1, 2, None])
@pytest.mark.parametrize("name", ["loky", "multiprocessing", "threading", "sequential"])
def test_every_backend_gives_the_serial_numbers(name, n_jobs):
    res = fm.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit()
    bootstrap, calibration = res.bootstrap(60, seed=1).replicates, res.calibrate(30, seed=1)
    with joblib.parallel_config(backend=name):
        pd.testing.assert_frame_equal(res.bootstrap(60, 1, n_jobs).replicates, bootstrap)
        pd.testing.assert_frame_equal(res.calibrate(30, 1, n_jobs), calibration)


def offering(**hooks):
    return types.SimpleNamespace(**{name: fm.hookimpl(hook) for name, hook in hooks.items()})


def test_registered_functions_and_intervals_reach_the_workers(backend):
    narrow = Interval("narrow", lambda m, alpha: (m.estimate - m.se / 9, m.estimate + m.se / 9))
    fm.register(
        offering(
            fishmod_formula_functions=lambda: {"inches": lambda x: x / 2.54},
            fishmod_intervals=lambda: [narrow],
        )
    )
    trout = fm.datasets.simulate_trout(size=200)
    assert_serial_numbers(fm.Huggins("history ~ inches(length)", trout).fit())


UNINSTALLED = """
import os
import fishmod as fm
from fishmod.plugin import Model

class Located(Model):
    @staticmethod
    def process():
        return os.getpid() + {shift}

@fm.hookimpl
def fishmod_estimators():
    return [Located]
"""


@pytest.mark.parametrize("shift", [0.25, 0.5])
def test_a_reused_worker_gets_the_latest_of_a_module_it_cannot_import(
    shift, fresh_registry, monkeypatch
):
    module = types.ModuleType("not_on_any_path")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(UNINSTALLED.format(shift=shift), vars(module))
    fm.register(module)
    res = third_party(lambda rng: fm.Located.process())
    processes = res.bootstrap(10, n_jobs=2).replicates["total"]
    assert set(processes % 1) == {shift}
    assert os.getpid() not in set(processes // 1)


SCRIPT = """
import sys, joblib, fishmod as fm

def inches(x):
    return x / 2.54

@fm.hookimpl
def fishmod_formula_functions():
    return {"inches": inches}

fm.register(sys.modules[__name__])
res = fm.Huggins("history ~ inches(length)", fm.datasets.simulate_trout(size=200)).fit()
for backend in "loky", "multiprocessing":
    with joblib.parallel_config(backend=backend):
        print(res.calibrate(8, seed=1, n_jobs=2).equals(res.calibrate(8, seed=1, n_jobs=1)))
"""


def test_a_scripts_own_functions_reach_the_workers():
    command = [sys.executable, "-W", "error::UserWarning", "-c", SCRIPT]
    assert subprocess.check_output(command, text=True).split() == ["True", "True"]


@pytest.mark.parametrize("fails_in", ["packing", "unpacking"])
def test_what_cannot_be_sent_is_computed_here(fails_in, fresh_registry):
    class Unreadable:
        def __reduce__(self):
            return int, ("no number",)

    held = threading.Lock() if fails_in == "packing" else Unreadable()
    fm.register(offering(fishmod_formula_functions=lambda: {"holding": lambda x: (held, x)[1]}))
    res = fm.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit()
    with pytest.warns(fm.FishmodWarning, match="in this process alone"):
        assert_serial_numbers(res)


def test_a_cluster_gives_the_serial_numbers(cluster):
    res = fm.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit()
    spread, serial = (res.bootstrap(60, seed=1, n_jobs=n).replicates for n in (None, 1))
    pd.testing.assert_frame_equal(spread, serial)
    pd.testing.assert_frame_equal(res.calibrate(40, seed=1), res.calibrate(40, seed=1, n_jobs=1))

    data = np.random.default_rng(1).random(2_000_000)

    def resample(rng):
        time.sleep(0.01)
        return os.getpid() + rng.choice(data)

    def received(dask_worker):
        moved = sum(entry["total"] for entry in dask_worker.transfer_incoming_log)
        return moved, len(dask_worker.transfer_incoming_log)

    from distributed.diagnostics.plugin import SchedulerPlugin

    class Meter(SchedulerPlugin):
        name, submitted = "meter", 0

        def update_graph(self, scheduler, *, keys, **_):
            import pickle

            self.submitted += sum(len(pickle.dumps(scheduler.tasks[key].run_spec)) for key in keys)

    cluster.register_plugin(Meter())
    homes = Counter(third_party(resample).bootstrap(300, seed=1).replicates["total"].astype(int))
    assert set(homes) == set(cluster.run(os.getpid).values())
    in_tasks = cluster.run_on_scheduler(
        lambda dask_scheduler: dask_scheduler.plugins["meter"].submitted
    )
    assert 0 < in_tasks < data.nbytes
    # One worker has the data from the client, and the other from that one.
    assert sum(moved for moved, _ in cluster.run(received).values()) < 1.1 * data.nbytes


@pytest.mark.parametrize("after", [0, 150])
def test_a_run_survives_the_loss_of_a_worker(after, cluster, tmp_path):
    """At the first replicate, the worker that dies holds the only copy of the data."""
    data, client, draws = np.arange(200_000.0), os.getpid(), []

    def resample(rng):
        draws.append(1)
        if os.getpid() != client and len(draws) > after and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return rng.choice(data)

    res = third_party(resample)
    spread = res.bootstrap(600, seed=1).replicates
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(spread, res.bootstrap(600, seed=1, n_jobs=1).replicates)


ENDLESS = """
import pathlib, sys, time
from fishmod.plugin import Estimates, Model

def resample(rng, started=pathlib.Path(sys.argv[1])):
    started.touch()
    time.sleep(600)

res = Model("~ 1", {"x": [1]}).results(Estimates(1.0, {"a": [1.0]}, resample=resample), method="")
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
res.bootstrap(999, n_jobs=int(sys.argv[2]))
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_does_not_wait_for_the_replicates(jobs, tmp_path):
    started = tmp_path / "started"
    command = [sys.executable, "-c", ENDLESS, started, jobs]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        while not started.exists() and run.poll() is None:
            time.sleep(0.1)
        run.send_signal(signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
