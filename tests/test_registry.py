import os
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special

import fishmod as fm
from fishmod.plugin import Curve, Estimates, Example, Interval, Model
from fishmod.registry import Registry, registry

BUNDLED = {
    "Petersen",
    "Huggins",
    "TagRecovery",
    "PooledRecovery",
    "RiverPassage",
    "HorvitzThompson",
}


@pytest.fixture(autouse=True)
def fresh_registry(monkeypatch):
    for name, value in vars(Registry()).items():
        monkeypatch.setattr(registry, name, value)


class Quadrats(Model):
    """The least that a plugin can be."""

    def fit(self):
        groups, fish = self.groups(), self.formula.response(self.data, counts=True)[:, 0]
        estimates = Estimates(
            10 * groups.sum(fish), {"counting": 90 * groups.sum(fish)}, groups.index
        )
        return self.results(estimates, method="expansion")

    @classmethod
    def example(cls):
        data = pd.DataFrame({"reach": list("aabb"), "fish": [30, 25, 12, 41]})
        return Example("fish ~ reach", data, labels=["reach"])


class Probit(Curve):
    name = "probit"

    def log_probabilities(self, eta, shape):
        return special.log_ndtr(eta), special.log_ndtr(-eta)

    def log_slope(self, eta, shape):
        return -(eta**2) / 2 - np.log(2 * np.pi) / 2


def plugin(**hooks):
    return SimpleNamespace(**{name: fm.hookimpl(hook) for name, hook in hooks.items()})


def test_all_four_hooks_work_from_a_script():
    two_se = Interval("two_se", lambda m, alpha: (m.estimate - 2 * m.se, m.estimate + 2 * m.se))
    fm.register(
        plugin(
            fishmod_estimators=lambda: [Quadrats],
            fishmod_intervals=lambda: [two_se],
            fishmod_curves=lambda: [Probit()],
            fishmod_formula_functions=lambda: {"inches": lambda x: x / 2.54},
        )
    )
    assert set(fm.estimators()) >= {"Quadrats", "CaptureModel", *BUNDLED}
    assert fm.Quadrats("fish ~ 1", {"fish": [10]}).fit().interval(method="two_se") == (40, 160)
    fish = fm.CaptureModel.example().data
    ours = fm.CaptureModel("retained ~ inches(length)", fish, curve="probit").fit()
    family = sm.families.Binomial(sm.families.links.Probit())
    theirs = smf.glm("retained ~ I(length / 2.54)", fish, family=family).fit(tol=1e-12)
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-6)


def test_a_name_claimed_twice_is_an_error_that_names_both():
    with pytest.raises(
        fm.FishmodError, match="'Petersen'.*'petersen' .from fishmod.*'SimpleNamespace'"
    ):
        fm.register(plugin(fishmod_estimators=lambda: [Quadrats, type("Petersen", (Model,), {})]))
    assert "Quadrats" not in fm.estimators()


@pytest.mark.parametrize(
    "hooks", [{"fishmod_estimator": lambda: [Quadrats]}, {"fishmod_curves": lambda x: []}, {}]
)
def test_a_misspelt_hook_is_caught(hooks):
    with pytest.raises(fm.FishmodError, match="cannot be registered"):
        fm.register(plugin(**hooks))


def test_an_unknown_estimator_suggests_the_nearest():
    with pytest.raises(AttributeError, match="Did you mean 'Petersen'"):
        _ = fm.Peterson


def install(folder, name, source):
    (folder / f"{name}.py").write_text(textwrap.dedent(source))
    info = folder / f"{name}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[fishmod]\n{name} = {name}\n")


def test_a_broken_plugin_is_reported_and_the_others_go_on(tmp_path, monkeypatch):
    install(tmp_path, "a_broken", "raise ImportError('no sonar driver')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(fm.FishmodWarning, match="a_broken.*no sonar driver"):
        assert set(fm.estimators()) >= BUNDLED
    with pytest.raises(AttributeError, match="no sonar driver"):
        _ = fm.Sonar


def python(code, path=""):
    environment = os.environ | {"PYTHONPATH": str(path)}
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.run(
        command, env=environment, check=True, capture_output=True, text=True
    ).stdout


def test_a_plugin_may_build_on_a_registered_class_while_it_is_imported(tmp_path):
    source = """
        import fishmod as fm

        class Mine(fm.Petersen):
            pass

        @fm.hookimpl
        def fishmod_estimators():
            return [Mine]
    """
    install(tmp_path, "mine", source)
    assert python("import mine, fishmod; print(fishmod.Mine is mine.Mine)", tmp_path) == "True\n"


def test_heavy_modules_wait_until_they_are_needed():
    code = """if True:
        import sys, fishmod
        print({'pandas', 'fishmod_petersen'} & set(sys.modules))
        fishmod.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit().interval()
        heavy = 'statsmodels scipy.stats scipy.optimize formulaic matplotlib joblib'.split()
        print(set(heavy) & set(sys.modules))
    """
    assert python(code).split() == ["set()", "set()"]


def test_the_least_plugin_keeps_the_contract():
    fm.register(Quadrats)
    with pytest.warns(fm.FishmodWarning, match="variance of Quadrats was NOT CHECKED"):
        fm.testing.check_estimator(fm.Quadrats)
