"""TagLoss: a two-sample estimate that allows for shed tags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    Columns,
    Covariance,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    Formula,
    FormulaError,
    Likelihood,
    Model,
    Optimum,
    Results,
    choose,
    complex_step,
    covariate_ranges,
    distinct_rows,
    logistic_results,
    whitening,
)
from fishmod_petersen.declarations import ANIMALS
from fishmod_petersen.experiments import each_experiment, few_recaptures, refuse_unused
from fishmod_petersen.tag_loss.checks import shared_tagging
from fishmod_petersen.tag_loss.double_tag import fit_double_tags
from fishmod_petersen.tag_loss.likelihood import Fish
from fishmod_petersen.tag_loss.records import read_tags

_SIMULATED = "simulated fish"


class TagLoss(Model):
    """Abundance from two samples, when some fish carry two tags or a permanent mark.

    Parameters
    ----------
    formula
        For identical tags ``"cbind(tags_released, second, tags_seen) ~ 1"``; otherwise
        ``"cbind(a_released, b_released, second, a_seen, b_seen) ~ 1"``. The right side is the
        regression for the chance of being caught in the first sample.
    data
        One row per fish, or per ``freq`` fish. One that looked untagged has no tags released.
    tags
        "identical"; "distinct"; or "permanent", where b is never lost or is always reported.
    retention
        The regression for keeping a tag. With distinct tags it may use the factor ``tag``.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formulas.
    """

    declarations = (replace(ANIMALS, row="fish", response="count"),)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        tags: str | None = None,
        retention: str = "~ 1",
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, context=context)
        default = "identical" if len(self.formula.responses) == 3 else "distinct"
        self._tags = choose("tags", tags or default, ("identical", "distinct", "permanent"))
        self._retention = Formula(retention, context)
        self.uses(*self._retention.predictors)
        self._again = partial(
            type(self),
            formula,
            tags=tags,
            retention=retention,
            columns=dict(columns or {}) | {"freq": _SIMULATED},
            context=context,
        )
        if self._retention.responses or (
            "tag" in self._retention.predictors and self._tags != "distinct"
        ):
            raise FormulaError(
                "retention has no left side, and may use tag only with tags='distinct'."
            )
        self._rows = rows = self.data.take(self.data.frequencies() > 0)
        self.groups([], rows)
        records, self._freq = read_tags(self.formula, rows, self._tags), rows.frequencies()
        self._design = self.formula.design(rows)
        x = self._design.matrix(rows)
        self._to_params = whitening(x, self._design.names)
        both = rows.take(np.tile(np.arange(len(rows)), 2)).assign(
            {"tag": np.repeat(["a", "b"], len(rows))}
        )
        self._kept = self._retention.design(both)
        z, shift = (
            self._kept.matrix(both).reshape(2, len(rows), -1),
            self._kept.offset(both).reshape(2, -1),
        )
        self._to_retention = whitening(np.vstack([*z]), self._kept.names)
        shift[1] += np.inf if self._tags == "permanent" else 0
        offset = self._design.offset(rows)
        first, self._kind = distinct_rows(np.column_stack([records.T, x, offset, *z, shift.T]))
        self._shared = shared_tagging(self, rows, records[:2], x)
        records = records[:, first]
        capture, kept = (
            (x[first] @ self._to_params, offset[first]),
            (z[:, first] @ self._to_retention, shift[:, first]),
        )
        self._fish = Fish(
            records[:2], records[2], records[3:], capture, kept, self._tags == "identical"
        )
        self.diagnostics += [*self._design.diagnostics, *self._kept.diagnostics]

    def declared(self) -> Sequence[Declaration]:
        """A simulated table is made from one that has been checked."""
        return [] if self.data.role("freq") == _SIMULATED else super().declared()

    def fit(self, method: str = "tag_loss", *, variance: str = "covariance") -> Results:
        """Estimate the abundance.

        Parameters
        ----------
        method
            "tag_loss", by maximum likelihood; or "double_tag", the closed form for studies in which
            every fish had two tags, with one estimate per group on the right of ``~``.
        variance
            "no_covariance" leaves out the covariance of the releases with the fitted capture
            probability, as the R package Petersen does, and is too large.

        Notes
        -----
        The default interval is ``log_wald``.
        """
        choose("variance", variance, ("covariance", "no_covariance"))
        if choose("method", method, ("tag_loss", "double_tag")) == "double_tag":
            refuse_unused(method, {"variance": variance != "covariance"}, ())
            groups = self.groups(table=self._rows)
            return each_experiment(
                self,
                groups,
                lambda i: self._double_tag(
                    np.bincount(self._kind, self._freq * (groups.codes == i))
                ),
            )
        freq = np.bincount(self._kind, self._freq)
        fish, found = self._informed(freq)
        p = len(self._design.names)
        start = np.append(-2 * fish.capture[0].mean(axis=0), fish.retention[0].mean(axis=(0, 1)))
        best = fish.fit(freq, start)
        cov, flat = _inverse(fish, best, freq)
        if flat:
            found.append(
                Diagnostic(
                    "boundary", "A rate of retention is estimated at 1, and has no standard error."
                )
            )
        recaptures, examined = freq[fish.second & fish.tagged].sum(), freq[fish.second].sum()
        data = np.column_stack([*fish.released, fish.second, *fish.seen])
        first, kind = distinct_rows(data)
        fit = Likelihood(
            best.llf,
            len(start),
            examined,
            f"second sample, {self._tags} tags",
            [np.column_stack([data[first], np.bincount(kind, freq)])],
        )
        back, ranges = self._to_params, covariate_ranges(self._design, self._rows)
        capture = logistic_results(
            self,
            self._design,
            back @ best.params[:p],
            back @ cov[:p, :p] @ back.T,
            method=method,
            ranges=ranges,
            likelihood=fit,
        )
        slopes = self._to_retention[: len(self._kept.names) * (len(start) > p), : len(start) - p]
        coefficients = {
            "coef": slopes @ best.params[p:],
            "se": np.sqrt(np.diag(slopes @ cov[p:, p:] @ slopes.T)),
        }
        estimates = self._totals(fish, best.params, cov, variance, [], None)
        size = float(np.sum(np.asarray(estimates.values)))
        return self.results(
            estimates,
            method=f"maximum likelihood, {self._tags} tags"
            + ", no covariance" * (variance != "covariance"),
            facts={
                "Released": freq @ fish.tagged,
                "Examined": examined,
                "Recaptured": recaptures,
                "Retention": self._retention.text,
            },
            diagnostics=[*found, *self._shared, *few_recaptures(recaptures)],
            auxiliary=self._rates(fish, best.params, cov, freq),
            tables={"retention": pd.DataFrame(coefficients, self._kept.names[: len(slopes)])},
            likelihood=fit,
            capture=capture,
            simulate=lambda rng: self._simulated(size, rng).fit(variance=variance),
        )

    def _simulated(self, size: float, rng: np.random.Generator) -> "TagLoss":
        """Every fish of the population falls anew into one of the rows, or goes unseen."""
        cells = np.append(self._freq, max(size - self._freq.sum(), 0))
        freq = rng.multinomial(round(cells.sum()), cells / cells.sum())[:-1]
        return self._again(self._rows.frame.assign(**{_SIMULATED: freq}))

    def _informed(self, freq: Array) -> tuple[Fish, list[Diagnostic]]:
        """The fish, with retention fixed at 1 where no loss was seen."""
        fish = self._fish
        if not freq @ (fish.second & fish.tagged):
            raise EstimationError("No tag was recaptured, so the abundance has no finite estimate.")
        doubles = fish.released.all(axis=0) & fish.second
        if not doubles.any() and not (
            self._tags == "permanent" and (fish.released[1] & fish.second).any()
        ):
            raise EstimationError(
                "Nothing informs retention: no double tag or permanent mark was recaptured. Use "
                "Petersen."
            )
        if (doubles & ~fish.seen.all(axis=0)).any() or (
            not doubles.any() and fish.released[0].any()
        ):
            return fish, []
        z, shift = fish.retention
        message = (
            "No tag was seen to be lost, so retention is fixed at 1. Unseen loss would make the "
            "estimate too high."
        )
        return replace(fish, retention=(z[..., :0], np.full(shift.shape, np.inf))), [
            Diagnostic("no_loss_seen", message)
        ]

    def _rates(
        self, fish: Fish, params: Array, cov: Array, freq: Array
    ) -> dict[str, tuple[float, float]]:
        """The mean retention of each kind of tag, over the fish released."""
        (z, shift), p = fish.retention, len(self._design.names)
        weights, rates = freq * fish.tagged / (freq @ fish.tagged), {}
        for i, name in enumerate(
            ["retention[a]", "retention[b]"] if self._tags == "distinct" else ["retention"]
        ):
            kept = special.expit(z[i] @ params[p:] + shift[i])
            slope = (weights * kept * (1 - kept)) @ z[i]
            rates[name] = (weights @ kept, np.sqrt(slope @ cov[p:, p:] @ slope))
        return rates

    def _totals(
        self,
        fish: Fish,
        params: Array,
        cov: Array,
        variance: str,
        columns: Sequence[str],
        total: str | None,
    ) -> Estimates:
        rows, kind = self._rows, self._kind
        groups, freq = self.groups(columns, rows), np.bincount(kind, self._freq)
        value = np.ones(len(rows)) if total is None else rows.numbers(total)
        released, examined = (
            self._freq * value * each[kind] for each in (fish.tagged, fish.second)
        )
        p, visible, _ = fish.chances(params, freq)
        by_p, by_visible = complex_step(lambda at: np.array(fish.chances(at, freq)[:2]), params)
        gradient = groups.sum(released[:, None] * (-by_p.T / p**2).T[kind])
        # The releases are also the marks that the second sample finds, so the two errors covary.
        link = groups.sum(
            examined[:, None] * (by_visible.T * (1 - p) / (p * (1 - visible))).T[kind]
        )
        link *= variance == "covariance"
        size = float(freq @ (fish.tagged / p))

        def resample(rng: np.random.Generator) -> Array:
            caught = rng.binomial(round(max(size, freq.sum())), min(freq.sum() / size, 1))
            again = rng.multinomial(caught, self._freq / freq.sum()) * 1.0
            kinds = np.bincount(kind, again)
            best = fish.fit(kinds, params)
            chance = fish.chances(best.params, kinds)[0]
            return groups.sum(
                again * value * (fish.tagged / np.where(chance < 1e-8, 0, chance))[kind]
            )

        signed = (value < 0).any()
        return Estimates(
            groups.sum(released / p[kind]),
            {
                "sampling": groups.sum(released * value * ((1 - p) / p**2)[kind]),
                "capture model": Covariance.delta(gradient + link, cov)
                + Covariance.delta(link, cov) * -1,
            },
            groups.index,
            kind="total" if signed else "abundance",
            seen=None if signed else np.maximum(groups.sum(released), groups.sum(examined)),
            default_interval="wald" if signed else "log_wald",
            retotal=lambda columns, total: self._totals(
                fish, params, cov, variance, columns, total
            ),
            resample=resample,
        )

    def _double_tag(self, freq: Array) -> Results:
        fish = self._fish
        if (
            self._tags == "permanent"
            or self._retention.predictors not in ([], ["tag"])
            or freq @ (fish.released.sum(axis=0) == 1)
        ):
            raise DataError(
                "method='double_tag' needs two losable tags on every fish, and no regression for "
                "retention."
            )
        return fit_double_tags(self, fish, freq, self._tags)

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "tags_released": [1, 1, 2, 2, 2, 0],
            "second": [0, 1, 0, 1, 1, 1],
            "tags_seen": [0, 1, 0, 1, 2, 0],
            "freq": [840, 160, 800, 65, 135, 1900],
        }
        return Example("cbind(tags_released, second, tags_seen) ~ 1", pd.DataFrame(made_up))


def _inverse(fish: Fish, best: Optimum, freq: Array) -> tuple[Array, bool]:
    """The covariance over the directions that the data inform, and whether any other is left."""
    if (fish.chances(best.params, freq)[0] < 1e-7).any():
        raise EstimationError(
            "The abundance has no finite estimate: a group with its own rate has no recaptures. "
            "Drop a term."
        )
    values, vectors = np.linalg.eigh(best.information)
    flat = values < 1e-5
    moved = (
        complex_step(lambda at: np.log(fish.chances(at, freq)[0]), best.params) @ vectors[:, flat]
    )
    if np.abs(moved).max(initial=0) > 1e-3 or not (best.converged or flat.any()):
        raise EstimationError(
            "Capture and retention cannot be told apart in this model. Simplify a formula."
        )
    return (vectors[:, ~flat] / values[~flat]) @ vectors[:, ~flat].T, bool(flat.any())
