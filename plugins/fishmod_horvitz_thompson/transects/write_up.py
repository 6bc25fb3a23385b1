"""What lines, points and trap points say of themselves in a report."""

from fishmod.plugin import Capture, WriteUp
from fishmod_horvitz_thompson.transects.detection_model import DetectionModel

_CURVES = {
    "half_normal": "the half-normal, g(t) = exp(−t² / (2σ²)), with scale σ",
    "hazard_rate": "the hazard rate, g(t) = 1 − exp(−(t / σ)^−b), with scale σ and shape b",
}
_YUANS_FORMS = {
    "at_zero": "g(w / 2), which is the form n1 of Yuan (2012) and is biased",
    "mean_inverse": "1 over the mean of 1 / g(t) within the strip, which is the form n3 of Yuan "
    "(2012), corrected by a factor n, and gives too high an estimate",
    "observed": "g(t) at each detection's own distance, which is the form n0 of Yuan (2012)",
}
_TRAP_FORMS = {
    "mean": "P was the mean chance of capture over those distances and any random effects (Yuan's "
    "form n2)",
    "at_zero": "P was the chance of capture at the mean distance and at a random effect of 0 "
    "(Yuan's form n1), which is biased",
    "mean_inverse": "1 / P was the mean inverse of the chance of capture over those distances and "
    "any random effects (Yuan's form n3, with the factor n that the source lacks), which gives too "
    "high an estimate",
}
_AREA_ERROR = "The error of the region's area was added to the variance."
_UNITS = "Distances, effort and areas are in the units stated."
_UNIT_CODES = ("doubtful_units", "high_coverage")


def of_distances(
    model: DetectionModel, averaging: str, *, has_area: bool, area_error: bool
) -> WriteUp:
    noun = "line" if model.dimension == 1 else "point"
    sentences = [
        *_detection(model, noun),
        _chance(model, averaging),
        _expansion(model, has_area=has_area),
        _variance(model, noun, averaging),
        _AREA_ERROR if area_error else "",
    ]
    stated = {
        f"Every animal on a {noun} was detected.": [],
        f"Animals lay at random with respect to the {noun}s, and did not move before they were "
        "detected.": [],
        "Distances were measured without error."
        if model.edges is None
        else "Each distance was put in the right class.": [],
        "The detection function has the right form.": [
            "cramer_von_mises" if model.edges is None else "chi_square",
            "poor_fit",
            "near_boundary",
        ],
        "Groups that share a detection function were equally easy to detect.": ["shared_capture"],
        "The distances were enough to fix the detection function.": [
            *("few_detections", "single_distance", "not_identified", "boundary", "large_weights")
        ],
        f"The {noun}s show how much density varies.": ["patchy", "single_unit"],
        _UNITS: _UNIT_CODES if has_area else _UNIT_CODES[:1],
    }
    if not has_area:
        stated["Any strata that were pooled had effort in proportion to area."] = ["no_design"]
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions=stated | _of_averaging(averaging),
        intervals=_intervals(noun, "refitted the detection function"),
    )


def _detection(model: DetectionModel, noun: str) -> list[str]:
    distances = "perpendicular" if model.dimension == 1 else "radial"
    classes = ""
    if model.edges is not None:
        classes = f", in classes with the edges {', '.join(f'{edge:g}' for edge in model.edges)}"
    return [
        f"A detection function g(t) was fitted by maximum likelihood to the {distances} distances "
        f"t from the {noun}s{classes}, leaving out those beyond w = {model.width:g} (Buckland et "
        "al. 2001).",
        f"It was {_CURVES[model.curve]}, and had no series adjustments.",
        "The log of σ was linear in the covariates (Marques and Buckland 2003)."
        if model.scale.columns
        else "",
    ]


def _chance(model: DetectionModel, averaging: str) -> str:
    if averaging != "mean":
        return f"The probability of detection p was taken as {_YUANS_FORMS[averaging]}."
    integral = "∫ g(t) dt / w" if model.dimension == 1 else "2 ∫ t g(t) dt / w²"
    return f"An animal within w was detected with the probability p = {integral}, from 0 to w."


def _expansion(model: DetectionModel, *, has_area: bool) -> str:
    covered = "2 w times the length searched" if model.dimension == 1 else "π w² times the visits"
    if not has_area:
        return (
            "Density was estimated as D = (Σ 1 / p) / a over the detections, where the area "
            f"covered, a, is {covered}."
        )
    return (
        "The abundance of each stratum was estimated as N = (A / a) Σ 1 / p over its detections "
        f"(Horvitz and Thompson 1952), where A is its area and the area covered, a, is {covered}."
    )


def _variance(model: DetectionModel, noun: str, averaging: str) -> str:
    estimator = "R2" if model.dimension == 1 else "P2"
    applied = "each one's Σ 1 / p as by Innes et al. (2002)"
    if averaging != "mean":
        applied = "their counts"
    return (
        f"The variance between the {noun}s of a stratum was the estimator {estimator} of Fewster "
        f"et al. (2009), applied to {applied}. To it was added the error of the detection "
        "function, by the delta method, with the inverse of the summed squares and products of the "
        "scores as the covariance of its parameters."
    )


def of_traps(
    capture: Capture, averaging: str, radius: float, *, edge: bool, area_error: bool
) -> WriteUp:
    circle, density = "π w²", "x"
    if edge:
        circle = (
            "2π ∫ x q(x) dx from 0 to w, with q(x) the share of a circle of radius x that lies in "
            "the region"
        )
        density = "x q(x)"
    sentences = [
        "The abundance of each stratum was estimated from trap points as N = n A / (V a P) (Yuan "
        "2012, eqs. 7.1-7.9), for n captures in V visits to all of its points and a stratum of "
        "area A.",
        f"A trap reached to the distance w = {radius:g}, and so covered the area a = {circle}.",
        "The distance x of an animal from a trap was not known, and had a density in proportion to "
        f"{density}; {_TRAP_FORMS[averaging]}.",
        "The variance was that of the captures between the points of a stratum, by the estimator "
        "R2 of Fewster et al. (2009) with visits as effort, plus the error of P by the delta "
        "method. This variance is fishmod's addition, as the source has only a bootstrap.",
        "The capture model's covariance was that of its bootstrap refits."
        if capture.description.endswith("bootstrap covariance")
        else "",
        _AREA_ERROR if area_error else "",
    ]
    stated = {
        "The points were placed at random, and animals lay at random with respect to them.": [],
        "Capture did not change an animal's behaviour, and no trap filled up.": [],
        "No animal was caught from beyond the radius.": [],
        "The trials cover the distances within the radius.": ["extrapolation"],
        "One visit was as long as one trial.": [],
        "The points show how much density varies.": ["patchy", "single_unit"],
        _UNITS: _UNIT_CODES,
    }
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions=stated | _of_averaging(averaging),
        intervals=_intervals("point", "drew a replicate of the capture model"),
    )


def _of_averaging(averaging: str) -> dict[str, list[str]]:
    if averaging in ("mean", "observed"):
        return {}
    return {"The chance of capture varies too little to bias this form.": ["biased_averaging"]}


def _intervals(noun: str, capture: str) -> dict[str, str]:
    return {"percentile": f"percentiles of a bootstrap that redrew {noun}s in strata and {capture}"}
