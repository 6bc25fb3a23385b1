"""What passes, and what ``check_estimator`` says of the checks that it could not make."""

import re
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fishmod as fm
from fishmod.testing import check_estimator

from .toys import (
    LATE,
    OCCASIONS,
    WITH_BOOTSTRAP,
    WITH_SIMULATOR,
    Sound,
    bare,
    block,
    breaches,
    design,
    redrawn,
    resampled,
    share,
    simulated,
    total,
    toy,
    variance,
    with_formula,
)


def report(estimator, **options):
    with pytest.warns(fm.FishmodWarning) as caught:
        assert check_estimator(estimator, **options) is None
    (warning,) = caught
    assert warning.filename == __file__
    return str(warning.message)


@pytest.mark.parametrize("estimator", [Sound, simulated()], ids=["both", "a simulator alone"])
def test_a_sound_estimator_whose_variance_is_confirmed_passes_in_silence(estimator):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert check_estimator(estimator, strict=True) is None
    assert not caught


def test_a_formula_that_fit_checks_is_reported_and_passes():
    assert "formula='fish ~ no_such_column' is refused only by fit" in report(toy(**LATE))


def own_draws(model, n):
    return {"resample": lambda rng: rng.normal(2 * n, np.sqrt(2e-4 * n))}


@pytest.mark.parametrize(
    "estimator",
    [bare(variance(1e-4)), resampled(lambda _, n: variance(1e-4)(_, n) | own_draws(_, n))],
    ids=["no resampler", "draws from its own covariance"],
)
def test_a_variance_that_nothing_confirms_is_announced_and_can_be_demanded(estimator):
    first, *rest = report(estimator).splitlines()
    assert first.startswith("The variance of Toy was NOT CHECKED")
    assert "Those of a, b look far too small" in first
    assert {"results(simulate=)", "Estimates(resample=)"} <= set(
        re.findall(r"\w+\(\w+=\)", " ".join(rest))
    )
    assert breaches(estimator, strict=True) == ["variance is checked"]


def test_a_plausible_variance_is_not_doubted():
    assert "too small" not in report(bare())


def test_rows_that_are_not_resampled_are_not_confirmed_by_their_total():
    def only_the_total(model, n):
        return total(n, resample=lambda rng: 2 * redrawn(n, rng).sum())

    text = report(bare(only_the_total, study={"experiments": False}))
    assert "NOT CHECKED" in text
    assert "no data are redrawn for a, b" in text


def test_a_simulator_whose_studies_mostly_fail_confirms_nothing():
    def simulate(model, n, rng):
        if not 0.25 < rng.random() < 0.55:
            raise fm.EstimationError("No fish.")
        return model.fit_to(redrawn(n, rng))

    text = report(simulated(reported=lambda m, n: {"simulate": lambda rng: simulate(m, n, rng)}))
    assert "NOT CHECKED" in text
    assert "has a standard error in only" in text


@pytest.mark.parametrize(
    ("estimator", "line"),
    [
        (resampled(), f"{WITH_SIMULATOR}.*: the fit has no simulator"),
        (simulated(declarations=()), f"{WITH_BOOTSTRAP}.*: the fit has no resampler"),
        (resampled(declarations=()), "harmless columns change nothing: .* no declaration"),
        (resampled(study={"labels": []}), "labels change nothing: the example has no labels"),
        (resampled(study={"ordered": True}), "row order changes nothing: .* ordered"),
        (resampled(lambda *_: {"kind": "ratio"}), "groups add up.*: the fit has no total"),
        (resampled(study=OCCASIONS), "separate rows are not summed: .* sums over 'occasion'"),
    ],
)
def test_each_check_that_cannot_be_made_is_named_with_its_reason(estimator, line):
    text = report(estimator)
    assert re.search(line, text)
    assert "NOT CHECKED" not in text


def test_the_report_is_shown_and_not_raised_where_warnings_are_errors():
    code = "import toys; assert toys.check_estimator(toys.bare()) is None"
    command = [sys.executable, "-W", "error", "-c", code]
    run = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "")
    assert "<string>:1: FishmodWarning: The variance of Toy was NOT CHECKED" in run.stderr


def test_a_table_that_the_check_made_impossible_is_not_held_against_the_estimator():
    def capped(model, n):
        return {
            "resample": lambda rng: 2.0 * rng.binomial(2 * n.astype(int), n.max() // 4000 + 0.5)
        }

    assert "resampler follows" not in report(resampled(capped), strict=True)


def test_strict_must_be_true_or_false():
    with pytest.raises(fm.DataError, match="strict must be True or False"):
        check_estimator(Sound, strict="no")


def test_sound_blocks_and_a_further_formula_pass_in_silence():
    def reported(model, n):
        return block()(model, n) | {"formulas": {"detection": model.detection.text}}

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_estimator(toy(reported=reported, **with_formula(design)), strict=True)
    assert not caught


def test_probabilities_without_a_total_pass():
    def reported(model, n):
        return {"simulate": lambda rng: model.fit_to(redrawn(n, rng))}

    estimator = toy(reported=reported, estimates=lambda model, n: share(n, index=model.index))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fm.testing.check_estimator(estimator, strict=True)
    assert not caught


def test_occasions_that_are_kept_separate_pass():
    kept = resampled(lambda *_: {"separate": ["occasion"]}, study=OCCASIONS | {"additive": False})
    assert "separate rows" not in report(kept, strict=True)


def test_a_block_that_nothing_confirms_is_named():
    text = report(resampled(reported=block(lambda *_: {"resample": None})))
    assert "NOT CHECKED in full" in text
    assert "no data are redrawn for share a, share b" in text


def test_a_method_is_checked_if_it_needs_no_argument_and_is_otherwise_named():
    def with_method(method):
        return resampled(reported=lambda model, n: {"blocks": {"over": partial(method, model, n)}})

    def over(model, n, years):
        return share(n, index=model.index, values=n * years)

    assert "over() cannot be called without arguments" in report(with_method(over))
    assert "probabilities lie between 0 and 1" in breaches(with_method(partial(over, years=1)))
