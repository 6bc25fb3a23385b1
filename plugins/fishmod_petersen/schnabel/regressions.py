"""Estimators that regress the recaptures on the marks at large. They need a constant N."""

import numpy as np

from fishmod.plugin import Diagnostic, EstimationError, t_quantile
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.lines import Line, reciprocal_limits
from fishmod_petersen.schnabel.census import Census


def schumacher_eschmeyer(census: Census) -> SizeEstimate:
    """m / n on M, through the origin with weights n (Nyangoma 1991, 4.16-4.17)."""
    n, m, marked = census.n, census.m, census.marked
    if len(n) < 3:
        raise EstimationError("Schumacher and Eschmeyer's estimate needs three or more occasions.")
    if not m.any():
        return infinite("No marks were recaptured")
    a, b, df = float(n @ marked**2), float(m @ marked), len(n) - 2
    scatter = np.sqrt(max(np.sum(m**2 / n) - b**2 / a, 0) / df * a)
    intervals = {
        "reciprocal_t": lambda alpha: reciprocal_limits(a, b, t_quantile(alpha, df) * scatter)
    }
    return SizeEstimate(a / b, (a * scatter / b**2) ** 2, intervals, df)


def tanaka(census: Census) -> SizeEstimate:
    """m / n = (M / N)^gamma, on log scales (Tanaka 1951)."""
    if not (used := census.m > 0).any():
        return infinite("No marks were recaptured")
    line = _falling(Line.of(np.log(census.marked[used]), np.log(census.n[used] / census.m[used])))
    log_size, variance = line.zero()
    if log_size > 30:
        raise EstimationError(
            "The marked fraction barely rises, so Tanaka's estimate is unbounded."
        )
    return SizeEstimate(
        np.exp(log_size),
        np.exp(2 * log_size) * variance,
        {"fieller": lambda alpha: tuple(np.exp(line.fieller(alpha)))},
        line.df,
        {"gamma": (line.fall, line.fall_se)},
        {
            "equal_catchability": line.test_fall(
                "Marked fish are as catchable as others: gamma = 1", 1
            )
        },
        _weak(line),
    )


def marten(census: Census) -> SizeEstimate:
    """Unmarked fish are k times as catchable as marked ones (Marten 1970; 4.18-4.27)."""
    n, m, marked = census.n[1:], census.m[1:], census.marked[1:]
    if not m.any():
        return infinite("No marks were recaptured")
    line = _falling(Line.of(marked, (n - m) * (marked + 1) / (m + 1)))
    test = line.test_fall("Marked fish are as catchable as others: k = 1", 1)
    return SizeEstimate(
        *line.zero(),
        df=line.df,
        auxiliary={"k": (line.fall, line.fall_se)},
        tests={"equal_catchability": test},
        diagnostics=_weak(line),
        unbounded=bool(_weak(line)),
    )


def _weak(line: Line) -> list[Diagnostic]:
    message = "The regression's slope is not significant, so it sets no upper limit. Use darroch."
    return [Diagnostic("weak_slope", message)] if line.test_fall("", 0).pvalue > 0.05 else []


def _falling(line: Line) -> Line:
    if line.fall <= 0:
        raise EstimationError(
            "The regression slopes the wrong way, so it gives no estimate. Use darroch."
        )
    return line
