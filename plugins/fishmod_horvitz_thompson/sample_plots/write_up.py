"""What HorvitzThompson says of itself in a report."""

from collections.abc import Mapping
from typing import Any

from fishmod.plugin import Capture, WriteUp
from fishmod_horvitz_thompson.sample_plots.joint import JointDesign
from fishmod_horvitz_thompson.sample_plots.stratified import StratifiedDesign

Design = StratifiedDesign | JointDesign

_AVERAGINGS = {
    "mean": "θ = 1 / g, with g averaged over the capture model's random effects (Yuan 2012, n2)",
    "at_zero": "θ = 1 / g at a random effect of 0 (Yuan 2012, n1), which is biased",
    "mean_inverse": "θ was the mean of 1 / g over the random effects (Yuan 2012, n3), which is "
    "too high",
    "observed": "θ = 1 / g at each group's own random effect (Yuan 2012, n0)",
}
_FORMS = {
    "ht": "Horvitz and Thompson's (1952) form",
    "syg": "the form of Sen (1953) and Yates and Grundy (1953)",
}


def write_up(
    design: Design,
    capture: Capture,
    options: Mapping[str, Any],
    facts: Mapping[str, Any],
    *,
    paired: bool,
) -> WriteUp:
    """``paired`` says that several surveys share one sample of plots."""
    sentences = [
        "Each total was estimated as Σ y θ / π over the groups seen (Horvitz and Thompson 1952; "
        "Steinhorst and Samuel 1989), where y is a group's count, π the probability that its plot "
        "was sampled, and θ the inverse of its probability g of being seen.",
        _design(design, options["form"]),
        "Every survey revisited the same plots, which the covariances allow for." if paired else "",
        _sighting(capture, options["averaging"]),
        _variance(options["variance"], estimated=bool(len(capture.params))),
        _error_of_capture(capture, options["variance"], facts),
        "In a stratum with one sampled plot, the square of that plot's total stood in for the "
        "spread between plots, which overstates it."
        if design.lone
        else "",
    ]
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions=_assumptions(design, capture, options["averaging"]),
        intervals=_intervals(design, capture),
    )


def _design(design: Design, form: str) -> str:
    if design.census:
        return "The whole area was taken to have been searched, so π = 1."
    if isinstance(design, JointDesign):
        return (
            "The probabilities that each plot and each pair of plots were sampled were given, and "
            f"the sampling variance had {_FORMS[form]}."
        )
    return (
        "Plots were a simple random sample without replacement within each stratum, so π was the "
        "share of the stratum's plots that were sampled."
    )


def _is_mixed(capture: Capture) -> bool:
    return capture.results is not None and capture.results.random_cov is not None


def _sighting(capture: Capture, averaging: str) -> str:
    if capture.description == "certain":
        return "Every group on a sampled plot was taken to be seen, so θ = 1."
    if not len(capture.params):
        return "The probability g was taken as known, so θ = 1 / g."
    if capture.logit_matrix is not None:
        return (
            "With the logistic model of g, θ = 1 + exp(−x′β − x′Vx / 2), where x holds the group's "
            "covariates, β the coefficients and V their covariance; the last term removes the bias "
            "of an estimated inverse (Steinhorst and Samuel 1989)."
        )
    if _is_mixed(capture):
        return f"For each group, {_AVERAGINGS[averaging]}."
    return "The inverse was θ = 1 / g, with no correction for the bias of an estimated inverse."


def _variance(variance: str, *, estimated: bool) -> str:
    parts = "the sampling of plots and the chance in which groups were seen"
    if estimated:
        parts = "the sampling of plots, the chance in which groups were seen, and the error of g"
    if variance == "samuel":
        excess = ", which is too large when g is estimated" if estimated else ""
        return f"The variance was that of Samuel et al. (1992){excess}. It has parts for {parts}."
    total, between = ("2.2.13", "2.4.6") if estimated else ("2.2.2", "2.4.5")
    return (
        f"The variance was that of Wong (1996, eq. {total}), as given by Fieberg (2012), with "
        f"parts for {parts}. Covariances between totals followed Wong (1996, eq. {between}), with "
        "the three sums subtracted where that source adds them."
    )


def _error_of_capture(capture: Capture, variance: str, facts: Mapping[str, Any]) -> str:
    if not len(capture.params):
        return ""
    if variance == "bootstrap":
        return (
            "The covariance of the θ was that of bootstrap replicates of g (Fieberg 2012): "
            f"{facts['Refits']}."
        )
    words = []
    if capture.logit_matrix is None:
        words.append("The covariance of the θ came from the delta method, which is fishmod's own.")
    if capture.description.endswith("bootstrap covariance"):
        words.append("The capture model's covariance was that of its bootstrap refits.")
    return " ".join(words)


def _assumptions(design: Design, capture: Capture, averaging: str) -> dict[str, list[str]]:
    stated: dict[str, list[str]] = {
        "The population was closed, and each group was seen at most once in a survey.": [
            "repeated_survey"
        ],
        "Groups were counted and classified without error.": [],
    }
    if design.census:
        stated["The whole area was searched."] = ["no_design"]
    else:
        stated["The plots were drawn at random, as the design states."] = []
        even = ["patchy", "lone_plot"] if isinstance(design, StratifiedDesign) else []
        stated["The sampled plots show how much plots differ."] = even
    if capture.description == "certain":
        return stated | {"No group on a searched plot was missed.": []}
    stated["Groups were seen independently of each other."] = []
    stated["No group had a chance of being seen that was close to 0."] = ["large_weights"]
    if capture.results is None:
        return stated | {"The given chance of being seen is right.": []}
    stated["The trials were independent of the survey, and cover its kinds of group."] = [
        "extrapolation",
        "uncertain_capture",
    ]
    if _is_mixed(capture) and averaging in ("at_zero", "mean_inverse"):
        stated["The random effects are too small to bias this averaging."] = ["biased_averaging"]
    return stated


def _intervals(design: Design, capture: Capture) -> dict[str, str]:
    has_df = isinstance(design, StratifiedDesign) or capture.df < float("inf")
    quantile = ", with Student's t on Satterthwaite's (1946) degrees of freedom" if has_df else ""
    plots = "rescaled resamples of plots within strata (Rao et al. 1992)"
    if isinstance(design, JointDesign):
        plots = "random weights for the plots (Beaumont and Patak 2012)"
    drawn = [*([] if design.census else [plots]), "random weights for the groups seen"]
    drawn += ["a replicate of g"] if len(capture.params) else []
    return {
        "patchy": (
            f"log-normal for the animals not seen (Wong 1996){quantile}, and with the upper limit "
            "raised, by fishmod's own rule, to allow for a crowded plot that was not sampled"
        ),
        "percentile": f"percentiles of a bootstrap with {', and '.join(drawn)}",
    }
