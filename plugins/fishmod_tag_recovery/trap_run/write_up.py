"""What TrapRun says of itself in a report."""

from collections.abc import Iterator, Sequence

from fishmod.plugin import WriteUp
from fishmod_tag_recovery.trap_run.season import Season

_STRATIFIED = (
    "The unmarked run in each stratum was estimated from that stratum's own efficiency trials as "
    "U = u (n + 1) / (m + 1), for n marks released, m of them recaptured and u unmarked fish "
    "caught, with variance (n + 1)(u + m + 1)(n − m) u / [(m + 1)² (m + 2)] (Carlson, Coggins and "
    "Swanton 1998; Volkhardt et al. 2007). The strata were taken to be independent, and their runs "
    "and variances were added."
)
_MARKS = {
    1: "The marked fish were not added to the run.",
    2: "The fish marked upstream were added to the run.",
}
_MODEL = (
    "The run was estimated with a Bayesian penalised-spline model after Bonner and Schwarz (2011). "
    "In period j the unmarked catch uⱼ was Poisson with mean fⱼ pⱼ exp(ηⱼ), where fⱼ is the share "
    "of the time fished, pⱼ the trap's efficiency and exp(ηⱼ) the expected unmarked run."
)
_TRIALS = "Of nⱼ marks released, the number recaptured, mⱼ, was binomial with chance pⱼ."
_TRAVEL = (
    "The recaptures of each release were multinomial over delays of 0 to {} periods: a mark that "
    "had not yet passed did so with a chance whose logit was normal about a mean for that delay, "
    "with standard deviation σ(travel), and was then caught with that period's chance fⱼ pⱼ."
)
_CURVES = (
    "The log run ηⱼ was a cubic spline in time{jumps}{terms} plus normal noise with standard "
    "deviation σ(run), and the second differences of the spline's coefficients were normal with "
    "standard deviation σ(spline). The logit of pⱼ was an intercept{terms} plus normal noise with "
    "standard deviation σ(efficiency)."
)
_PRIORS = (
    "The priors, with normal(mean, standard deviation) and gamma(shape, rate), were: normal(the "
    "pooled log run per period, 10) for the spline's start and normal(0, 5) for its first slope; "
    "normal(the pooled logit efficiency, 2) for the intercept; {}gamma(1, 0.05) for 1 / σ(spline)² "
    "and 1 / σ(run)²; and gamma(2, 2) for σ(efficiency). The two pooled values were taken from "
    "the data."
)
_COVARIATE_PRIORS = (
    "normal(0, 2) for the effect of each standardised term on logit efficiency and normal(0, 0.5) "
    "for its effect on the log run; "
)
_TRAVEL_PRIORS = (
    "normal(0, 1.22) for each delay's mean logit and gamma(0.1, 0.1) for 1 / σ(travel)²; "
)
_DEPARTURES = (
    "The Poisson catch{} and the prior for σ(efficiency) are fishmod's departures from that model "
    "as the R package BTSPAS fits it."
)
_IN_PART = (
    "In a period fished in part, the rate of passage in the hours missed differed from that in the "
    "hours fished by a log-normal factor with mean 1 and log variance 3 σ(run)², at most 1, which "
    "is fishmod's own allowance."
)
_POSTERIOR = (
    "The posterior was computed without a Markov chain, by a nested Laplace approximation (Rue, "
    "Martino and Chopin 2009) corrected by importance sampling, with the weights flattened if a "
    "few draws would have dominated. In each draw the unmarked run was the catch plus a Poisson "
    "number of fish missed."
)
_MEDIANS = (
    "The estimates are posterior medians, and the standard errors are posterior standard "
    "deviations, with the draws capped at their 99.9% quantile. The total is the median of the "
    "summed draws, so the periods' estimates do not add up to it."
)
_GUARDED = (
    "quantiles of the posterior distribution, widened on one side by fishmod's own guard against "
    "smoothing: the sum of uⱼ [(nⱼ + 1) / (mⱼ + 1) − 1 / pⱼ] / fⱼ over the periods with at least "
    "three expected recaptures was added to the upper limit if positive, and to the lower if "
    "negative"
)
_UNGUARDED = "quantiles of the posterior distribution"

_FIELDWORK: dict[str, list[str]] = {
    "Marked fish survived, kept their marks, and were caught as readily as unmarked fish.": [],
    "No fish passed before the first period or after the last.": [],
}
_OF_STRATA = {
    "Within a stratum, the trials had the efficiency that the unmarked fish met.": [],
    "Every mark passed the trap within the stratum of its release.": [],
    "Each stratum with much of the run had five recaptures or more.": ["few_recaptures"],
}
_OF_THE_SMOOTH = {
    "Efficiency scattered about its regression by chance, independently in each period.": [
        "independent_efficiency",
        "shrunk_efficiency",
    ],
    "Times without a trial or a catch were like the others, given the formula.": [
        "unmeasured_run",
        "extrapolation",
    ],
    "The model described the catches and recaptures; its tests have almost no power.": [
        "catch_fit",
        "recapture_fit",
        "poor_fit",
    ],
    "There were enough recaptures for the posterior to be well determined.": [
        "few_recaptures",
        "long_tail",
        "rough_posterior",
    ],
}


def write_up(method: str, seasons: Sequence[Season], traps: int) -> WriteUp:
    if method == "stratified":
        return WriteUp(f"{_STRATIFIED} {_MARKS[traps]}", assumptions=_FIELDWORK | _OF_STRATA)
    lags = seasons[0].counts.lags
    when = f"no more than {lags} {'period' if lags == 1 else 'periods'} after" if lags else "in"
    passed = f"Every mark passed the trap {when} the period of its release."
    return WriteUp(
        " ".join([*_model(seasons), _POSTERIOR, *_in_part(seasons), _MARKS[traps], _MEDIANS]),
        assumptions=_FIELDWORK | {passed: []} | _OF_THE_SMOOTH,
        intervals={"guarded": _UNGUARDED if lags else _GUARDED},
    )


def _model(seasons: Sequence[Season]) -> Iterator[str]:
    lags, covariates = seasons[0].counts.lags, any(each.covariates.size for each in seasons)
    jumps = any(len(each.segments) > 1 for each in seasons)
    yield from (_MODEL, _TRAVEL.format(lags) if lags else _TRIALS)
    yield _CURVES.format(
        jumps=", begun anew after each given jump," if jumps else "",
        terms=" plus a regression on the formula's terms" if covariates else "",
    )
    yield _PRIORS.format(_COVARIATE_PRIORS * covariates + _TRAVEL_PRIORS * bool(lags))
    yield _DEPARTURES.format(", the terms' effect on the run, their priors" * covariates)


def _in_part(seasons: Sequence[Season]) -> list[str]:
    shares = (each.counts.fished for each in seasons)
    return [_IN_PART] if any(((f > 0) & (f < 1)).any() for f in shares) else []
