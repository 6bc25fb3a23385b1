"""Methods that solve the moment equations: least squares, and Darroch's in its three forms."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, EstimationError, Hypothesis, choose
from fishmod_tag_recovery import checks
from fishmod_tag_recovery.mathematics import darroch as square
from fishmod_tag_recovery.mathematics import least_squares as squares
from fishmod_tag_recovery.methods.solution import Options, Solution, strata_table
from fishmod_tag_recovery.table import RecoveryTable

_ARRIVALS = "The total counts the tags released; the strata count those estimated to arrive."


def least_squares(table: RecoveryTable, options: Options) -> Solution:
    """Banneheka (1995), 5.35, for a table of any shape."""
    stage, variance = _checked_options(table, options)
    (n, m, v), strata = table.counts, getattr(table, stage)
    weighted, bounded = options.weighted, options.bounded
    diagnostics = checks.strata_without_tags(table, stage, weighted)
    singular = checks.rank(table, stage, allowed=options.minimum_norm and not (weighted or bounded))
    diagnostics += singular or checks.conditioning(table)
    expansion, sizes, untagged = _solved(table, stage, options)
    if bounded or singular:
        cov = whole = np.full((len(strata),) * 2, np.nan)
    elif stage == "tagging":
        cov = whole = squares.untagged_at_tagging(n, m, v, expansion - 1, weighted, variance)
    else:
        solver = squares.recovery_solver(n, m, expansion, weighted)
        cov, whole = squares.sizes_at_recovery(n, v, expansion, *solver)
    diagnostics += checks.admissibility(strata, expansion, stage)
    method = "weighted least_squares" if weighted else "least_squares"
    if bounded:
        method = "bounded least_squares"
        diagnostics.append(_without_variance(strata, expansion))
    tests = {} if singular else _fit_test(table)
    return Solution(
        table,
        method,
        m.sum() + untagged.sum(),
        cov.sum(),
        partial(_solved_again, stage, options),
        stage,
        sizes,
        whole,
        [*diagnostics, *checks.poor_fit(tests)],
        notes=[_ARRIVALS] if len(m) > len(v) else [],
        tests=tests,
        tables=lambda: {
            stage: strata_table(strata, sizes / expansion, sizes, whole, untagged, cov)
        },
        fitted=np.vstack([n, (expansion - 1) @ n]) if len(m) < len(v) else None,
    )


def _checked_options(table: RecoveryTable, options: Options) -> tuple[str, str]:
    """The stage at which least squares sizes the strata, and the form of its variance."""
    variance = choose("variance", options.variance or "residual", ("residual", "model"))
    if options.weighted and options.bounded:
        raise DataError("Choose weighted=True or bounded=True, not both.")
    checks.require_recoveries(table)
    stage, (s, t) = _stage(table, options.target), table.shape
    if options.variance == "residual" and s != t and (options.weighted or stage == "recovery"):
        raise DataError(
            "variance='residual' exists only for unweighted least squares at tagging, which needs "
            "at least as many recovery as tagging strata."
        )
    return stage, variance


def _solved(table: RecoveryTable, stage: str, options: Options) -> tuple[Array, Array, Array]:
    """Each stratum's fish per fish handled, its size, and its untagged fish."""
    n, m, v = table.counts
    if stage == "tagging":
        beta = squares.tagging_ratios(n, m, v, options.weighted, options.bounded)
        return 1 + beta, m * (1 + beta), m * beta
    rho = squares.recovery_ratios(n, m, options.weighted, options.bounded)
    return rho, table.examined * rho, v * rho


def _solved_again(stage: str, options: Options, resampled: RecoveryTable) -> Array:
    if np.linalg.matrix_rank(resampled.recovered) < min(resampled.shape):
        raise EstimationError("The replicate is singular.")
    _, sizes, untagged = _solved(resampled, stage, options)
    return np.append(sizes, resampled.released.sum() + untagged.sum())


def _without_variance(strata: pd.Index, expansion: Array) -> Diagnostic:
    message = "Bounded least squares has no analytic variance; use bootstrap()."
    if not (at_bound := expansion <= 1 + 1e-9).any():
        return Diagnostic("no_variance", message)
    where = checks.named(strata, at_bound)
    return Diagnostic("boundary", f"{message} The estimate is at its bound in {where}.")


def darroch(table: RecoveryTable, options: Options) -> Solution:
    variance = choose("variance", options.variance or "banneheka", ("banneheka", "cj19", "cj20"))
    _require_square(table, "darroch")
    both = {stage: least_squares(table, Options(target=stage)) for stage in ("tagging", "recovery")}
    chosen = both[_stage(table, options.target)]
    n, m, _ = table.counts
    a, rho = (each.sizes / each.handled for each in both.values())
    covariances = {stage: each.cov for stage, each in both.items()}
    total = chosen.variance
    if variance != "banneheka":
        covariances = dict(zip(both, square.small_fraction_covariances(n, a, rho), strict=True))
        cj19 = square.variance_cj19(n, m, table.examined, a, rho)
        total = cj19 if variance == "cj19" else covariances["tagging"].sum()

    def tables() -> dict[str, pd.DataFrame]:
        with np.errstate(invalid="ignore"):
            stages = {
                s: e.tables()[s].assign(size_se=np.diag(covariances[s]) ** 0.5)
                for s, e in both.items()
            }
            # The tags released are known, so the untagged fish have the error of the whole.
            stages["tagging"]["untagged_se"] = stages["tagging"]["size_se"]
            cells = {
                "migration": square.migration(n, a, rho),
                "migration_se": square.migration_variance(n, a, rho) ** 0.5,
            }
        return stages | {
            k: pd.DataFrame(v, table.tagging, table.recovery) for k, v in cells.items()
        }

    return replace(
        chosen,
        method="darroch" if variance == "banneheka" else f"darroch, variance {variance}",
        variance=total,
        cov=covariances[str(chosen.stage)],
        diagnostics=list(dict.fromkeys(d for each in both.values() for d in each.diagnostics)),
        tables=tables,
    )


def darroch_constrained(table: RecoveryTable, options: Options) -> Solution:
    (n, m, v), (s, t) = table.counts, table.shape
    contrasts = _contrasts(options.contrasts, s, t)
    checks.require_recoveries(table)
    diagnostics = checks.strata_without_tags(table, "recovery", weighted=False)
    if np.linalg.matrix_rank(np.vstack([contrasts, np.ones(s)]) @ (n / m[:, None])) < t:
        raise EstimationError(
            "With these contrasts the table is singular. Choose others, or pool strata."
        )
    rho, solver = square.constrained(n, m, contrasts)
    cov, whole = squares.sizes_at_recovery(n, v, rho, solver, squares.row_variances(n, m, rho))
    sizes = table.examined * rho

    def again(resampled: RecoveryTable) -> Array:
        rho, _ = square.constrained(resampled.recovered, m, contrasts)
        return np.append(resampled.examined * rho, m.sum() + resampled.unmarked @ rho)

    def tables() -> dict[str, pd.DataFrame]:
        return {
            "recovery": strata_table(table.recovery, table.examined, sizes, whole, v * rho, cov),
            "survival": pd.DataFrame({"relative_survival": n @ rho / m}, table.tagging),
        }

    diagnostics += [
        *checks.conditioning(table),
        *checks.admissibility(table.recovery, rho, "recovery"),
    ]
    notes = ["Sizes are scaled by the mean survival, which the table cannot show."]
    total = m.sum() + v @ rho
    return Solution(
        table,
        "darroch_constrained",
        total,
        cov.sum(),
        again,
        "recovery",
        sizes,
        whole,
        diagnostics,
        notes,
        tables=tables,
    )


def replicates(table: RecoveryTable, options: Options) -> Solution:
    """The mean estimate of random sub-groups of the tags (Chapman and Junge 1956, section 5)."""
    _require_square(table, "replicates")
    fates = table.subgroups
    if fates is None or len(fates) < 2:
        raise DataError("method='replicates' needs a RecoveryTable with two or more subgroups.")

    def estimates(table: RecoveryTable) -> Array:
        assert table.subgroups is not None
        for i, each in enumerate(table.subgroups):
            if np.linalg.matrix_rank(each[:, :-1]) < len(each):
                raise EstimationError(
                    f"The table of sub-group {i + 1} is singular. Pool strata, or use fewer "
                    "sub-groups."
                )
        return np.array(
            [table.examined @ np.linalg.solve(f[:, :-1], f.sum(axis=1)) for f in table.subgroups]
        )

    each = estimates(table)
    cells = [
        Hypothesis.independence("", [fates[:, i, j], fates[:, i].sum(axis=1) - fates[:, i, j]])
        for i, j in np.argwhere(table.recovered > 0)
    ]
    rho = np.mean([np.linalg.solve(f[:, :-1], f.sum(axis=1)) for f in fates], axis=0)
    diagnostics = [
        *checks.conditioning(table),
        *checks.admissibility(table.recovery, rho, "recovery"),
    ]
    alike = Hypothesis.summed("Sub-groups of a release move and are recovered alike", cells)
    return Solution(
        table,
        "replicates",
        each.mean(),
        each.var(ddof=1) / len(each),
        lambda again: estimates(again).mean(keepdims=True),
        diagnostics=diagnostics,
        tests={"independent_movement": alike},
        tables=lambda: {
            "subgroups": pd.DataFrame({"estimate": each}, pd.RangeIndex(1, len(each) + 1))
        },
        df=len(each) - 1,
    )


def _require_square(table: RecoveryTable, method: str) -> None:
    s, t = table.shape
    if s != t:
        raise DataError(
            f"method={method!r} needs a square table, not {s} tagging and {t} recovery strata. "
            "Use 'ml' or 'least_squares', or pool with PooledRecovery."
        )


def _stage(table: RecoveryTable, target: str | None) -> str:
    s, t = table.shape
    if target is None:
        return "tagging" if s <= t else "recovery"
    if (s > t) if choose("target", target, ("tagging", "recovery")) == "tagging" else (s < t):
        raise DataError(
            f"With {s} tagging and {t} recovery strata, the sizes at {target} cannot be estimated. "
            f"Leave target= out, or pool the {target} strata."
        )
    return target


def _contrasts(given: object, s: int, t: int) -> Array:
    try:
        rows = np.array(given, dtype=float).reshape(-1, s)
    except (TypeError, ValueError):
        rows = np.full((1, s), np.nan)
    if len(rows) == t and np.allclose(rows[-1], 1 / s):
        rows = rows[:-1]
    if s < t or len(rows) != t - 1 or not np.allclose(rows.sum(axis=1), 0):
        raise DataError(
            f"contrasts= needs {t - 1} rows of {s} weights on the tagging strata's survival, each "
            "row adding up to 0; and there must be no more recovery than tagging strata."
        )
    return rows


def _fit_test(table: RecoveryTable) -> dict[str, Hypothesis]:
    n, m, v = table.counts
    rows, columns = n.sum(axis=1) > 0, n.sum(axis=0) > 0
    df = abs(int(rows.sum()) - int(columns.sum()))
    try:
        statistic = squares.lack_of_fit(n[rows][:, columns], m[rows], v[columns]) if df else -1.0
    except EstimationError:
        return {}
    return (
        {"goodness_of_fit": Hypothesis.chi_square(checks.FITS, statistic, df)}
        if statistic >= 0
        else {}
    )
