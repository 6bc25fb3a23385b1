"""The three covariances of a fit to shared catches: the model's, scaled, or between hauls."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import FEWEST_HAULS
from fishmod.capture.gear.catches import Catches, SharesFit
from fishmod.capture.gear.residuals import Residuals
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.inference.covariance import Covariance
from fishmod.inference.intervals import Moments, student
from fishmod.inference.resampling import Resample
from fishmod.likelihood.curvature import changes_along
from fishmod.options import choose
from fishmod.results.estimates import Estimates
from fishmod.results.vector import EstimateVector, IntervalRules

MODEL, SCALED, HAULS = "model", "scaled", "hauls"
SPLIT = "split"
_WHOLE = 1 - 1e-9  # a haul's share of the information, from which no other haul has any
_DOMINANT = 0.6  # a share beyond which the haul's residual hides how far it lies from the rest
_VANISHED = 1e-8  # of the model's variance, as where the hauls are copies of one


@dataclass(frozen=True, eq=False)
class Variance:
    """The covariance ``cov`` of a fit's parameters, by the method ``name``.

    ``scale`` multiplies any variance that takes fish as independent. Under "hauls", ``df`` is
    finite, ``influence`` holds V U_h for each haul, and the parameters that one haul informs
    ``alone`` keep the model's variance.
    """

    name: str
    cov: Array
    alone: Array
    scale: float = 1.0
    df: float = np.inf
    influence: Array | None = None
    notes: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        name: str | None,
        fit: SharesFit,
        catches: Catches,
        residuals: Residuals,
        names: list[str],
    ) -> "Variance":
        """``name`` is the user's ``variance=``, and ``names`` are those of the parameters."""
        usual = HAULS if catches.enough_hauls else SCALED
        name = choose("variance", usual if name is None else name, (MODEL, SCALED, HAULS))
        scale = 1.0 if name == MODEL else max(1.0, residuals.dispersion)
        independent = cls(name, scale * fit.cov, np.zeros(len(names), dtype=bool), scale)
        if name != HAULS:
            return replace(independent, notes=[_NOTES[name]], diagnostics=residuals.poor_fit())
        if catches.hauls < 2:
            raise DataError(
                "variance='hauls' needs two or more hauls with fish. Give data a column haul, or "
                "name it with columns={'haul': ...}; otherwise use variance='scaled'."
            )
        notes = [each.message for each in residuals.dependence()]
        between = replace(independent, df=catches.hauls - 1, notes=notes)
        return _between_hauls(between, fit, catches, names) if fit.identified else between

    def facts(self, residuals: Residuals) -> dict[str, str | float]:
        df = f", with t on {self.df:.0f} df" if self.name == HAULS else ""
        return {"Variance": self.name + df, "Dispersion": round(residuals.dispersion, 3)}

    def coefficients(
        self, params: Array, names: list[str], refit: Resample, catches: Catches
    ) -> EstimateVector:
        """The parameters as results show them. One on a boundary has no error."""
        cov = self.cov.copy()
        np.fill_diagonal(cov, np.where(np.diag(cov) == 0, np.nan, np.diag(cov)))
        estimates = Estimates(
            params,
            {"capture model": Covariance.dense(cov)},
            pd.Index(names),
            kind="coefficient",
            df=np.where(self.alone, np.inf, self.df) if self.name == HAULS else None,
            resample=refit,
        )
        return with_caveats(
            with_t_limits(EstimateVector.of(estimates)), catches.bootstrap_caveats()
        )


_NOTES = {
    MODEL: "The errors take the fish as independent, and are too small if hauls differ.",
    SCALED: (
        "The errors are scaled by the dispersion, if that is above 1. This is no substitute for "
        "the variation between hauls, which needs five or more: where hauls differ, 95% limits "
        "cover 70 to 85%."
    ),
}


def with_t_limits(vector: EstimateVector) -> EstimateVector:
    """If there are degrees of freedom. As the vector's own, they are carried to what is derived."""
    if vector.df is None:
        return vector
    own = dict(vector.rules.own)
    own["t"] = partial(student, Moments(vector.values, vector.se, df=vector.df))
    return replace(vector, rules=IntervalRules(own, "t"))


def with_caveats(vector: EstimateVector, caveats: tuple[Diagnostic, ...]) -> EstimateVector:
    """With findings that any bootstrap of these estimates is to report."""
    return replace(vector, replicator=replace(vector.replicator, caveats=caveats))


def _between_hauls(given: Variance, fit: SharesFit, catches: Catches, names: list[str]) -> Variance:
    """G / (G - 1) V (sum of U_h U_h') V, with U_h the score of haul h of G."""
    hauls, model = catches.hauls, fit.cov
    scores = catches.by_haul(np.einsum("cg,cgp->cp", catches.counts, fit.slopes))
    influence = scores @ fit.inverse @ fit.jacobian.T
    sandwich = hauls / (hauls - 1) * influence.T @ influence
    of_one, leverage = _leverages(fit, catches)
    alone = of_one | (np.diag(sandwich) < _VANISHED * np.diag(model))
    expected = of_one & [name.startswith(f"{SPLIT}[") for name in names]
    notes = list(given.notes)
    if expected.any():
        notes.append(
            "A split coefficient that belongs to one haul keeps the model's error, which is too "
            "small if the curve differs between hauls."
        )
    lonely = [name for name, flag in zip(names, alone & ~expected, strict=True) if flag]
    return replace(
        given,
        cov=_joined(sandwich, model, alone) if alone.any() else sandwich,
        alone=alone,
        influence=influence,
        notes=notes,
        diagnostics=_too_few(hauls, lonely, leverage),
    )


def _leverages(fit: SharesFit, catches: Catches) -> tuple[Array, float]:
    """The parameters that rest on one haul; and of the rest, the most that one haul informs."""
    weighted = np.sqrt(fit.expected(catches))[:, :, None] * fit.slopes
    count = weighted.shape[2]
    basis, triangle = np.linalg.qr(weighted.reshape(-1, count))
    starts = np.flatnonzero(np.diff(catches.haul)) + 1
    own, most = [], 0.0
    for rows in np.split(basis.reshape(weighted.shape), starts):
        _, roots, directions = np.linalg.svd(rows.reshape(-1, count), full_matrices=False)
        whole = roots**2 > _WHOLE
        own.append(directions[whole])
        most = max(most, roots[~whole].max(initial=0) ** 2)
    return changes_along(np.vstack(own).T, fit.jacobian @ np.linalg.pinv(triangle)), most


def _joined(sandwich: Array, model: Array, alone: Array) -> Array:
    """The model's covariance, stretched to the sandwich in all parameters but those ``alone``.

    Pasting one block into the other could give a function of both a negative variance.
    """
    shared = ~alone & (np.diag(model) > 0)
    block, stretch = np.ix_(shared, shared), np.eye(len(model))
    root = np.linalg.cholesky(model[block])
    back = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(back @ sandwich[block] @ back.T)
    stretch[block] = root @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T @ back
    return stretch @ model @ stretch.T


def _too_few(hauls: int, lonely: list[str], leverage: float) -> list[Diagnostic]:
    if lonely:
        message = (
            f"The hauls cannot show how {listing(lonely)} would vary: one haul alone informs it, "
            "or the hauls are copies. Its error takes fish as independent, and may be too small."
        )
    elif hauls < FEWEST_HAULS:
        message = f"With {hauls} hauls, their variation and all errors are poorly known."
    elif leverage > _DOMINANT:
        message = (
            f"One of the {hauls} hauls holds {leverage:.0%} of the information on part of the "
            "curve, so the variation between hauls is understated and the errors may be too small."
        )
    else:
        return []
    return [Diagnostic("few_hauls", message)]
