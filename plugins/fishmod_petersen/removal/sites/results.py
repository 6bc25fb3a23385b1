"""From a survey's catches to its results."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from fishmod.plugin import (
    Array,
    Diagnostic,
    Estimates,
    Likelihood,
    Refitted,
    Results,
    choose,
    constant,
    covariate_ranges,
    logistic_results,
)
from fishmod_petersen.removal.sites import assumptions, doubts
from fishmod_petersen.removal.sites.fitting import NODES, Fit, fitted
from fishmod_petersen.removal.sites.likelihood import Catches, chance_caught
from fishmod_petersen.removal.sites.simulation import Truth
from fishmod_petersen.removal.sites.study import Study
from fishmod_petersen.removal.sites.totals import MANY_SITES, Totals
from fishmod_petersen.removal.sites.weights import Weights

METHOD = "conditional"
_LOOSE = "A coefficient without a standard error is where the search stopped, and is no estimate."


def fit_shared(study: Study, method: str | None, quadrature: int | None) -> Results:
    choose("method", method or METHOD, (METHOD,))
    given = NODES if quadrature is None else quadrature
    nodes = int(constant("quadrature", given, minimum=1, maximum=100, whole=True))
    mixed = study.regression.units is not None
    return _results(study, study.layout.fish.freq, study.catch, nodes if mixed else None)


def _results(study: Study, freq: Array, catch: Array, nodes: int | None) -> Results:
    regression, layout = study.regression, study.layout
    fit = fitted(Catches.of(regression.kinds, catch), regression.sites, nodes)
    weights = Weights.of(regression.kinds, fit)
    truth = Truth(study, fit, catch, freq * np.where(freq > 0, weights.values[layout.fish.kind], 0))
    width = len(freq) + len(fit.beta) + bool(nodes)
    totals = Totals(study, fit, weights, freq, truth.refit, width)
    estimates = totals(study.groups)

    regular = np.isfinite(weights.values) & ~weights.certain
    tests, findings = assumptions.tested(fit, layout.rows.visit, regular, _bar_term(study))
    findings += doubts.of_single_passes(layout, regression.design, fit.catches.rows)
    if nodes:
        findings += doubts.of_the_effect(len(fit.catches.sites), fit.sigma)
    if fit.sigma and len(fit.catches.sites) >= MANY_SITES and not _of_bias(estimates):
        findings += _of_bias(totals([]))  # the summary shows this total too
    likelihood = _likelihood(study, fit, catch)
    refit = Refitted(truth.refit, width, partial(_parameters, len(freq)))
    capture = _capture(study, fit, likelihood, refit)
    return study.model.results(
        estimates,
        method=METHOD,
        facts=_facts(study, fit, catch),
        notes=[_LOOSE] if fit.maximum.curvature.flat.size else [],
        diagnostics=findings,
        tests=tests,
        auxiliary=_spread(fit),
        plots={"depletion": partial(_draw_depletion, fit)},
        likelihood=likelihood,
        blocks={"capture": capture},
        formulas={"capture": regression.formula.text},
        simulate=partial(_simulated, truth) if np.isfinite(truth.sizes).all() else None,
    )


def _of_bias(estimates: Estimates) -> list[Diagnostic]:
    return [each for each in estimates.diagnostics if each.code == "biased_sum"]


def _simulated(truth: Truth, rng: np.random.Generator) -> Results:
    freq, catch = truth.fished(truth.whole_groups(), rng)
    return _results(truth.study, freq, catch, truth.fit.nodes or None)


def _parameters(rows: int, replicate: Array, rng: np.random.Generator) -> Array:
    return replicate[rows:]


def _bar_term(study: Study) -> str:
    passes = study.layout.passes
    surveys = [name for name in passes.role_columns("survey") if passes.codes([name]).any()]
    return f"(1 | {':'.join([*(study.layout.places or ['site']), *surveys])})"


def _likelihood(study: Study, fit: Fit, catch: Array) -> Likelihood:
    """The kinds of single fish depend on the formula, so the data are told by each visit's sums."""
    visits = [np.bincount(study.layout.rows.visit, each) for each in catch]
    count, fish = len(fit.beta) + bool(fit.nodes), fit.catches.catch.sum()
    kind = "removal, conditional on capture"
    return Likelihood(fit.maximum.llf, count, fish, kind, [np.column_stack(visits)])


def _facts(study: Study, fit: Fit, catch: Array) -> dict[str, Any]:
    rows = study.layout.rows
    passes = np.zeros(rows.visit.max() + 1, dtype=int)
    np.maximum.at(passes, rows.visit[rows.kind], rows.number + 1)
    facts = {
        "Site visits": len(passes),
        "With one pass": int((passes == 1).sum()),
        "Without fish": int((np.bincount(rows.visit, catch.sum(axis=0)) == 0).sum()),
        "Catch": catch.sum(),
    }
    return facts | ({"Quadrature nodes": fit.nodes} if fit.nodes else {})


def _spread(fit: Fit) -> dict[str, tuple[float, float]]:
    if not fit.nodes:
        return {}
    error = np.sqrt(fit.maximum.cov[-1, -1]) if fit.sigma else np.nan
    return {"sd(Intercept)": (abs(fit.sigma), error)}


def _capture(study: Study, fit: Fit, likelihood: Likelihood, refit: Refitted) -> Results:
    """The coefficients and sigma squared. One that the data do not fix has no error."""
    regression, rows, maximum = study.regression, study.layout.rows, fit.maximum
    params, slopes = regression.to_coefficients @ fit.beta, regression.to_coefficients
    modes = None
    if regression.units is not None:
        params = np.append(params, fit.sigma**2)
        slopes = linalg.block_diag(slopes, [[2 * fit.sigma]])[:, : len(maximum.params)]
        modes = pd.DataFrame(0.0, regression.units.index, ["Intercept"])
        if fit.modes is not None:
            modes.iloc[fit.catches.sites, 0] = fit.sigma * fit.modes.z
    cov, loose = slopes @ maximum.cov @ slopes.T, maximum.curvature.undetermined(slopes)
    cov[loose, loose] = np.nan
    return logistic_results(
        study.model,
        regression.design,
        params,
        cov,
        method="conditional likelihood",
        ranges=covariate_ranges(regression.design, rows.table),
        likelihood=likelihood,
        refit_params=refit,
        formula=regression.formula.text,
        random_effects=modes,
    )


def _draw_depletion(fit: Fit, ax: Any) -> None:
    """The catch of each pass, over the sites that have two or more, beside what the fit expects."""
    catches = fit.catches
    z = None if fit.modes is None else fit.modes.z[None]
    logits = catches.kinds.logits(fit.maximum.params, z)
    # The chance of capture by the end of each pass.
    by_then = np.vstack([chance_caught(logits[: j + 1])[0] for j in range(len(logits))])
    expected = np.diff(by_then, axis=0, prepend=0) @ (catches.catch.sum(axis=0) / by_then[-1])
    numbers = np.arange(1, len(logits) + 1)
    ax.plot(numbers, catches.catch.sum(axis=1), "o", label="caught", zorder=3, clip_on=False)
    ax.plot(numbers, expected, label="expected")
    ax.set(xlabel="Pass", ylabel="Catch at sites with two passes or more", xticks=numbers)
    ax.set(ylim=(0, None), title="Decline of the catches, summed over the sites")
    ax.legend()
