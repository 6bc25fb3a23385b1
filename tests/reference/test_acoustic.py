import numpy as np
import pytest

import fishmod as fm
from fishmod_acoustic.products.pairs import Pairs, bartlett_terms

INTERVALS = {"wald": "wald_z", "t": "wald_t"}


def limits(res, case):
    found = {"estimate": res.estimate, "se": res.se, "df": res._total.df[0]}
    for method in res.interval_methods:
        name = INTERVALS.get(method, method)
        found[f"{name}_lower"], found[f"{name}_upper"] = res.interval(case.alpha, method)
    return found


def pairs_of(summary):
    n = summary[["n_transects", "n_targets"]].to_numpy(float).T
    means = summary[["count_mean", "recip_width_mean"]].to_numpy().T
    return Pairs(
        means, summary[["count_var", "recip_width_var"]].to_numpy().T / n, n, np.zeros(3, int), 1
    )


@pytest.mark.cases("acoustic", "migrating_passage")
def test_river(case):
    constants = {key: case.options[key] for key in ("paper_speed", "duration")}
    if isinstance(case.data, str):
        model = fm.RiverPassage.from_summary(case.table(), **constants)
        (a,), (b,) = bartlett_terms(pairs_of(case.table()))
        found = {"bartlett_a": a, "bartlett_b": b}
    else:
        transects, targets = case.table("transects"), case.table("targets")
        model = fm.RiverPassage("count ~ layer", transects, targets=targets, **constants)
        found = {"se_covariance": model.fit().se}
    res = model.fit(layers="independent")
    rates = res.scale(1 / constants["duration"])
    found |= {f"rate_{layer}": rate for layer, rate in rates.params.items()}
    found |= {f"rate_var_{layer}": se**2 for layer, se in rates.bse.items()}
    case.check(found | limits(res, case))
