"""Catches by weight, which follow no law of counts and so are redrawn about their line."""

import numpy as np

from fishmod.plugin import DataError, EstimationError, Model, as_numbers
from fishmod_petersen.headings import has_word, names_a_weight
from fishmod_petersen.lines import Line
from fishmod_petersen.numbered_columns import bare_responses
from fishmod_petersen.removal.estimators import depletion_points
from fishmod_petersen.removal.passes import Passes


def is_weighed(model: Model) -> bool:
    """Whether the catches are weights: by their heading, or since they are not whole."""
    names = list(filter(None, bare_responses(model)))
    if len(names) < len(model.formula.responses):
        catch = model.formula.response(model.data, allow_missing=True)
    else:
        catch = np.array([as_numbers(model.data.series(name)) for name in names])
    catch = catch[np.isfinite(catch)]
    fractional = bool((np.abs(catch - np.round(catch)) > 1e-9).any())
    rates = [
        name for name in model.formula.responses if has_word(name, "cpue", "cpe", "per", "effort")
    ]
    if fractional and rates:
        raise DataError(
            f"{rates[0]!r} is named as a catch per effort. The left of ~ must be the catch "
            "itself, with the effort in a column of its own."
        )
    return fractional or any(map(names_a_weight, names))


def redrawn_weights(passes: Passes, rng: np.random.Generator, method: str, ricker: bool) -> Passes:
    """The same efforts again, with the fitted line as the truth and its scatter as normal."""
    catch, effort = passes
    if not catch.any():
        return passes
    if len(catch) < 3:
        raise EstimationError("Two weights show no scatter to draw from.")
    x, y = depletion_points(catch, effort, method, ricker)
    line = Line.of(x, y)
    starts = line.intercept + rng.normal(0, np.sqrt(line.residual_variance), len(catch))
    if method == "delury":
        return effort * np.exp(starts - line.fall * x), effort
    again = np.zeros(len(catch))
    for i, (start, spent) in enumerate(zip(starts, effort, strict=True)):
        # In Ricker's form, half of this catch is part of its own x.
        own = line.fall * spent / 2 if ricker else 0
        again[i] = max(spent * (start - line.fall * again.sum()) / (1 + own), 0)
    return again, effort
