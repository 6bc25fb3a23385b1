"""What a capture model says of itself in a report, unless it is of paired gear."""

from dataclasses import dataclass

from fishmod.capture.function.curves import Curve
from fishmod.formula.design import Design
from fishmod.results.origin import Call, Origin
from fishmod.results.record import FitRecord
from fishmod.results.write_up import WriteUp

_CURVES = {
    "logistic": "the logistic, r = 1 / (1 + exp(−η)) (Yuan 2012, eq. 3.2),",
    "asymptote": "a logistic with an asymptote γ ≤ 1, r = γ / (1 + exp(−η)) (Yuan 2012, eq. 3.4),",
    "richards": "Richards' (1959), r = (1 + exp(−η))^(−1/κ) with shape κ (Yuan 2012, eq. 3.6),",
}
_CAPTURE = "The probability r that an animal was caught or seen"
_FORM = "The curve and its covariates describe the chance of capture."
_INDEPENDENT = "Animals were caught independently, given their covariates."
REPRESENTATIVE = "The trials represent the gear and the animals to which the curve is applied."
_BETWEEN_HAULS = (
    "by fishmod's own allowance for few hauls: for m hauls and k coefficients that only whole "
    "hauls inform, the part of the variance measured between hauls was multiplied by m / (m − k) "
    "and given Student's t on m − k degrees of freedom"
)


def is_of_length(design: Design) -> bool:
    """Whether the curve runs along a length, so that L50 is what a reader wants of it."""
    measured = [name.casefold() for name in design.names_used()[0]]
    return "length" in measured or (len(measured) == 1 and "length" in measured[0])


def curve_words(curve: Curve, *, fitted: bool = True) -> str:
    form = _CURVES.get(curve.name, f"a plugin's, named {curve.name!r}, a function r(η),")
    words = f"The curve was {form} where η is the linear predictor."
    if curve.name == "richards":
        when = "If the likelihood was highest as κ tended to 0" if fitted else "At κ = 0"
        words += f" {when}, fishmod used the limiting Gompertz curve, r = exp(−exp(−η))."
    return words


def selectivity_words(*, mixed: bool = False) -> str:
    haul = " of a haul whose effect is 0" if mixed else ""
    return (
        f"From the curve{haul} follow L50, the length at which half are retained, and the "
        "selection range SR = L75 − L25, with variances by the delta method."
    )


def fieller_words(curve: Curve, allowance: str = "") -> str:
    middle = "Fieller's (1954) for L50" if curve.shape is None else "symmetric for L50"
    return f"{middle}, and symmetric in 1 / SR for the selection range SR{allowance}"


def of_trials(
    curve: Curve, *, nodes: int | None, offset: bool, of_length: bool, has_clusters: bool
) -> WriteUp:
    """``nodes`` is None without a bar term. With ``has_clusters``, there are hauls or counts."""
    mixed = nodes is not None
    sentences = [
        f"{_CAPTURE} was fitted by maximum likelihood to binomial trials in which the misses were "
        "counted too (Yuan 2012, eq. 3.7).",
        curve_words(curve),
        "The offset was added to the logit of r in the trials, and left out of predictions."
        if offset
        else "",
        _covariance(curve) if nodes is None else _random_effects(nodes),
        selectivity_words(mixed=mixed) if of_length else "",
    ]
    allowance = ", with fishmod's own allowance for few hauls" if mixed else ""
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions={
            _FORM: ["hosmer_lemeshow", "poor_fit"],
            **_independence(mixed=mixed, has_clusters=has_clusters),
            "There were enough catches and misses to fix every parameter.": [
                "near_separation",
                "not_identified",
                "near_boundary",
            ],
            REPRESENTATIVE: [],
        },
        intervals={
            "haul_t": f"symmetric, and widened {_BETWEEN_HAULS}",
            "fieller": fieller_words(curve, allowance),
        },
        headline="selectivity" if of_length else "",
    )


def _covariance(curve: Curve) -> str:
    if curve.shape is not None:
        return (
            "The covariance of the coefficients and the shape was the inverse of the observed "
            "information (Yuan 2012, eqs. 3.27-3.29)."
        )
    return "The covariance of the coefficients was the inverse of the expected information."


def _random_effects(nodes: int) -> str:
    rule = "Laplace's method"
    if nodes > 1:
        rule = f"adaptive Gauss-Hermite quadrature with {nodes} nodes each (Liu and Pierce 1994)"
    return (
        "Each haul, or other group of trials, added normal random effects to η, which were "
        f"integrated out by {rule}, as in Yuan (2012, eqs. 3.46-3.56) but with the inverse of "
        "their covariance where that source misprints the covariance itself. The covariance of the "
        "estimates was the inverse of the observed information of all parameters."
    )


def _independence(*, mixed: bool, has_clusters: bool) -> dict[str, list[str]]:
    if not mixed:
        tests = ["haul_variation", "dispersion"]
        return {_INDEPENDENT: [*tests, "overdispersion"] if has_clusters else tests}
    return {
        "Animals were caught independently, given their covariates and their haul's effect.": [],
        "The hauls' effects were normal, and independent of each other.": [],
        "There were enough hauls to show how they vary.": ["few_hauls"],
    }


def of_given(curve: Curve, *, has_cov: bool, mixed: bool, of_length: bool) -> WriteUp:
    """For ``from_params``."""
    sentences = [
        f"{_CAPTURE} was computed from given coefficients, which were not fitted here.",
        curve_words(curve, fitted=False),
        "The coefficients' covariance was given with them."
        if has_cov
        else "The coefficients were taken as known exactly, so they added no error.",
        "Each haul added normal random effects to η, whose given covariance was taken as known."
        if mixed
        else "",
        selectivity_words(mixed=mixed) if of_length else "",
    ]
    errors = "The given covariance is right." if has_cov else "The coefficients have no error."
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions={_FORM: [], errors: [], REPRESENTATIVE: []},
        intervals={"fieller": fieller_words(curve)},
        headline="selectivity" if of_length else "",
    )


def of_statsmodels(
    curve: Curve, kind: str, *, robust: str, scale: float, refitted: bool
) -> WriteUp:
    """``kind`` is the model's class, and ``robust`` its ``cov_type`` if that is a sandwich."""
    information = "model-based one" if kind == "GEE" else "inverse of the information"
    covariance = f"the {information}"
    if robust:
        covariance = f"a sandwich estimate, of statsmodels' type {robust!r}"
    elif scale != 1:
        covariance += f", multiplied by a dispersion of {scale:.3g}"
    sentences = [
        f"{_CAPTURE} was fitted to binomial trials with statsmodels' {kind}.",
        "That fit had not converged, so fishmod maximised the likelihood anew." if refitted else "",
        curve_words(curve),
        f"The covariance of the coefficients was {covariance}.",
    ]
    errors = _INDEPENDENT
    if robust or scale != 1:
        errors = "The fit's covariance allows for the way in which the animals were grouped."
    codes = ["ambiguous_weights", "few_hauls"] if robust else []
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions={_FORM: [], errors: codes, REPRESENTATIVE: []},
        intervals={"fieller": fieller_words(curve)},
    )


@dataclass(frozen=True, eq=False)
class FittedElsewhere(Origin):
    """The origin of a capture model that has its ``words``, but no call of ours to repeat."""

    words: WriteUp

    @classmethod
    def of(cls, record: FitRecord, words: WriteUp) -> "FittedElsewhere":
        return cls(None, None, Call("fit", {}), record, words)

    def write_up(self) -> WriteUp:
        return self.words
