"""What every likelihood model reports of its submodels."""

from collections.abc import Mapping
from typing import Any

from fishmod.errors import Diagnostic
from fishmod.formula.formula import Formula
from fishmod.likelihood.fit import LikelihoodFit
from fishmod.likelihood.submodel import Submodel
from fishmod.results.estimates import Estimates

NOT_FINITE = Diagnostic(
    "not_finite", "An estimate is not finite: it rests on a rate that is 0 or undetermined."
)


def reported(
    fit: LikelihoodFit, submodels: Mapping[str, Submodel], formula: Formula, main: Estimates
) -> dict[str, dict[str, Any]]:
    """The keywords of ``Model.results``: each submodel's rates, coefficients and formula."""
    blocks: dict[str, Any] = {}
    tables, formulas = {}, {}
    for name, submodel in submodels.items():
        if name.startswith("_"):
            continue
        rates = fit.rates(name)
        tables[name] = f"_{name}_rates" if rates.values is main.values else f"{name}_rates"
        blocks[tables[name]] = rates
        if submodel.design is not None:
            blocks[name] = fit.coefficients(name)
        if submodel.formula is not formula:
            formulas[name] = submodel.formula.text
    return {"blocks": blocks, "tables": tables, "formulas": formulas}
