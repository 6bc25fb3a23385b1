"""The closed form for a study in which every fish had two tags."""

from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, Estimates, EstimationError, Hypothesis, Model, Results
from fishmod_petersen.experiments import doubtful_error, few_recaptures
from fishmod_petersen.tag_loss.likelihood import tag_pattern
from fishmod_petersen.tag_loss.plots import draw_double_tags
from fishmod_petersen.tag_loss.records import TagRecords


def double_tag(
    n1: float, n2: float, a: float, b: float, both: float
) -> tuple[float, float, Array, float]:
    """N, its variance, the two rates of loss, and the recaptures had none been lost (Seber
    1982).
    """
    loss = np.array([b / (b + both), a / (a + both)])
    m = (a + both) * (b + both) / both
    size = n1 * n2 / m
    return (
        size,
        size**2 / m * ((1 - m / n1) * (1 - m / n2) + loss.prod() / (1 - loss).prod()),
        loss,
        m,
    )


def fit_double_tags(model: Model, fish: TagRecords, freq: Array, tags: str) -> Results:
    identical = tags == "identical"
    n1, n2 = float(freq @ fish.tagged), float(freq @ fish.second)
    removed = float(freq @ fish.removed)
    seen = np.bincount(tag_pattern(fish.seen), freq * fish.second, 4)

    def solve(seen: Array) -> tuple[float, float, Array, float]:
        if not seen[3]:
            raise EstimationError(
                "No fish was recaptured with both tags, so tag loss cannot be estimated."
            )
        a, b = [seen[1:3].mean()] * 2 if identical else seen[1:3]
        return double_tag(n1, n2, a, b, seen[3])

    size, variance, loss, m = solve(seen)
    errors = np.sqrt(
        loss * (1 - loss) / (m * (1 - loss[::-1])) * ((1 + loss) / 2 if identical else 1)
    )
    names, tests = ["loss"] if identical else ["loss[a]", "loss[b]"], {}
    if not identical:
        pvalue = min(2 * special.bdtr(seen[1:3].min(), int(seen[1:3].sum()), 0.5), 1.0)
        tests["equal_loss"] = Hypothesis("Both tags are lost at one rate", seen[1], np.nan, pvalue)
    diagnostics = few_recaptures(m) + doubtful_error(size, variance, ())
    if m > min(n1, n2):
        message = "Corrected for loss, there are more recaptures than fish marked or examined."
        diagnostics.append(Diagnostic("inadmissible", message))
    return model.results(
        Estimates(
            size + removed,
            {"sampling": [variance]},
            seen=max(n1, n2) + removed,
            default_interval="log_wald",
            resample=lambda rng: solve(rng.multinomial(round(n2), seen / n2))[0] + removed,
        ),
        method=f"double_tag, {tags} tags",
        facts={"Released": n1, "Examined": n2, "Recaptured": seen[1:].sum()}
        | ({"Removed and added": removed} if removed else {}),
        tests=tests,
        auxiliary={
            **dict(zip(names, zip(loss, errors, strict=True), strict=False)),
            "corrected recaptures": (m, np.nan),
        },
        diagnostics=diagnostics,
        plots={"tags": partial(draw_double_tags, seen, m, loss, tags)},
    )
