"""TagLoss: a two-sample estimate that allows for shed tags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Cells,
    Columns,
    Covariance,
    DataError,
    Estimates,
    Example,
    Formula,
    FormulaError,
    LikelihoodFit,
    LikelihoodModel,
    Results,
    WriteUp,
    choose,
    logistic_results,
)
from fishmod_petersen.declarations import HISTORIES
from fishmod_petersen.experiments import each_experiment, few_recaptures, refuse_unused
from fishmod_petersen.tag_loss import checks, plots, write_up
from fishmod_petersen.tag_loss.double_tag import fit_double_tags
from fishmod_petersen.tag_loss.likelihood import chance_of_record, looks_tagged, tag_pattern
from fishmod_petersen.tag_loss.records import read_tags

# A column of tag numbers is often called tag too.
_TAGS = replace(Cells.of("tag", ["a", "b"]), hides=("tag",))


class TagLoss(LikelihoodModel):
    """Abundance from two samples, when some fish carry two tags or a permanent mark.

    Parameters
    ----------
    formula
        For identical tags ``"cbind(tags_released, second, tags_seen) ~ 1"``; otherwise
        ``"cbind(a_released, b_released, second, a_seen, b_seen) ~ 1"``. The right side is the
        regression for the chance of being caught in the first sample.
    data
        One row per fish, or per ``freq`` fish. One that looked untagged has no tags released.
        Fish ``removed`` from the first sample are no releases, and are added to the estimate.
    tags
        "identical"; "distinct"; or "permanent", where b is never lost or is always reported.
    retention
        The regression for keeping a tag. With distinct tags it may use the factor ``tag``.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formulas.

    Examples
    --------
    >>> import fishmod as fm
    >>> fish = {
    ...     "tags_released": [1, 1, 2, 2, 2, 0],
    ...     "second": [0, 1, 0, 1, 1, 1],
    ...     "tags_seen": [0, 1, 0, 1, 2, 0],
    ...     "freq": [840, 160, 800, 65, 135, 1900],
    ... }
    >>> res = fm.TagLoss("cbind(tags_released, second, tags_seen) ~ 1", fish).fit()
    >>> round(res.estimate), round(res.se), res.auxiliary.loc["retention"].round(3).tolist()
    (11085, 528, [0.804, 0.023])

    References
    ----------
    Hyun, S.-Y., Reynolds, J. H. and Galbreath, P. F. (2012). Accounting for tag loss and its
    uncertainty in a mark-recapture study with a mixture of single and double tags. Transactions of
    the American Fisheries Society 141, 11-25. doi:10.1080/00028487.2011.639263

    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Seber, G. A. F. (1982). The Estimation of Animal Abundance and Related Parameters. Second
    edition. Charles Griffin, London.
    """

    declarations = (replace(HISTORIES, row="fish", response="count"),)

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
        if "tag" in self._retention.predictors and self._tags != "distinct":
            raise FormulaError("retention may use tag only with tags='distinct'.")
        self._fish = fish = read_tags(self.formula, self.animals, self._tags, self.diagnostics)
        never_lost = ["b"] if self._tags == "permanent" else []
        kept = dict.fromkeys(never_lost if checks.shows_loss(fish) else ["a", "b"], 1.0)
        self.submodel("capture", self.formula, start=0.12)
        self.submodel("retention", self._retention, _TAGS, fixed=kept, start=0.73)
        records = {"released": fish.released, "second": fish.second, "seen": fish.seen}
        self.observe(records, shared=self._shares)
        self._shared = checks.shared_tagging(self, fish)

    def _shares(self, freq: Array) -> dict[str, Array]:
        patterns = np.bincount(tag_pattern(self._fish.released), freq, 4)
        return {"shares": patterns / patterns[1:].sum()}

    def loglike(
        self,
        capture: Array,
        retention: Array,
        released: Array,
        second: Array,
        seen: Array,
        shares: Array,
    ) -> Array:
        """The log-likelihood of each fish's record; 0 if it was not in the second sample."""
        identical = self._tags == "identical"
        chance = chance_of_record(capture, retention, released, seen, shares, identical)
        return np.log(np.where(second, chance, 1.0))

    def fit(self, method: str = "tag_loss", *, variance: str = "covariance") -> Results:  # type: ignore[override]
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
            groups = self.groups(table=self.animals)
            return each_experiment(self, groups, lambda i: self._double_tag(groups.codes == i))
        checks.require_recaptures(self._fish, self._tags)
        return self._results(self.maximise(), variance)

    def _results(self, fit: LikelihoodFit, variance: str) -> Results:
        fish, freq = self._fish, self.animals.frequencies()
        lost = fit.weights(_tagged).without_estimate(
            "a group with its own rate has no recaptures",
            "Capture and retention cannot be told apart; simplify a formula.",
        )
        estimates = self._totals(fit, variance == "covariance", [], None)
        recaptures, examined = freq[fish.second & fish.tagged].sum(), freq[fish.second].sum()
        likelihood = fit.likelihood(f"second sample, {self._tags} tags", examined)
        regression = fit.regression("capture")
        capture = logistic_results(self, **regression, method="tag_loss", likelihood=likelihood)
        blocks: dict[str, Results] = {"capture": capture}
        table, findings = pd.DataFrame(columns=["coef", "se"], dtype=float), [checks.NO_LOSS]
        if checks.shows_loss(fish):
            blocks["retention"] = retention = fit.coefficients("retention")
            table = pd.DataFrame({"coef": retention.params, "se": retention.bse})
            findings = []
        method = f"maximum likelihood, {self._tags} tags"
        names = ["retention[a]", "retention[b]"] if self._tags == "distinct" else ["retention"]
        means = fit.mean(lambda retention: retention, freq * fish.tagged)

        def simulate(rng: np.random.Generator) -> Results:
            """Every fish of the population falls anew into one of the rows, or goes unseen."""
            cells = np.append(freq, max(np.sum(np.asarray(estimates.values)) - freq.sum(), 0))
            again = rng.multinomial(round(cells.sum()), cells / cells.sum())[:-1]
            return self.repeated(np.repeat(np.arange(len(freq)), again)).fit(variance=variance)

        return self.results(
            estimates,
            method=method if variance == "covariance" else f"{method}, no covariance",
            formulas={"retention": self._retention.text},
            facts={
                "Released": freq @ fish.tagged,
                "Examined": examined,
                "Recaptured": recaptures,
                **({"Removed and added": freq @ fish.removed} if fish.removed.any() else {}),
                "Retention": self._retention.text,
            },
            diagnostics=[*lost, *findings, *self._shared, *few_recaptures(recaptures)],
            auxiliary=dict(zip(names, means, strict=False)),
            tables={"retention": table},
            likelihood=likelihood,
            blocks=blocks,
            plots={"tags": partial(plots.draw_fitted, fit, fish, freq, self._tags)},
            simulate=None if lost else simulate,
        )

    def _totals(
        self, fit: LikelihoodFit, covary: bool, columns: Sequence[str], total: str | None
    ) -> Estimates:
        """Each release stands for 1 / P(tagged) fish, and each removed fish for itself."""
        fish, freq, weights = self._fish, self.animals.frequencies(), fit.weights(_tagged)
        released = replace(weights.expansion(columns, total), freq=freq * fish.tagged)
        examined = replace(released, freq=freq * fish.second)
        # The releases are also the marks that the second sample finds, so the two errors covary.
        visible, slopes = fit.by_row(looks_tagged)
        link = examined.gradient(slopes * (covary * (weights.values - 1) / (1 - visible))[:, None])
        of_model = Covariance.delta(released.gradient(weights.gradient) + link, fit.cov)
        of_model += Covariance.delta(link, fit.cov) * -1
        seen = [each.groups.sum(each.freq * each.values) for each in (released, examined)]
        removed = released.groups.sum(freq * fish.removed * released.values)
        size = float(released.freq @ np.nan_to_num(weights.values, posinf=0))
        size = max(size + float(freq @ fish.removed), freq.sum())

        def resample(rng: np.random.Generator) -> Array:
            again = np.asarray(self.redraw(rng))
            caught = again * rng.binomial(round(size), freq.sum() / size) / freq.sum()
            refitted = weights.refitted(again)
            alive = replace(released, freq=caught * fish.tagged, weights=refitted).totals()
            return alive + released.groups.sum(caught * fish.removed * released.values)

        alive = released.estimates(
            {"sampling": released.variances(), "capture model": of_model},
            seen=np.maximum(*seen) + removed,
            default_interval="log_wald",
            retotal=partial(self._totals, fit, covary),
            resample=resample,
        )
        return replace(alive, values=alive.values + removed)

    def _double_tag(self, rows: Array) -> Results:
        single = (self._fish.released[rows].sum(axis=1) == 1).any()
        if self._tags == "permanent" or self._retention.predictors not in ([], ["tag"]) or single:
            raise DataError(
                "method='double_tag' needs two losable tags on every fish, and no regression for "
                "retention."
            )
        return fit_double_tags(self, self._fish, self.animals.frequencies() * rows, self._tags)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        removed = bool(self._fish.removed.any())
        if options["method"] == "double_tag":
            groups = len(self.groups(table=self.animals))
            return write_up.by_double_tags(self._tags, removed, groups)
        loss = checks.shows_loss(self._fish)
        return write_up.by_likelihood(self._tags, options["variance"], loss, removed)

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "tags_released": [1, 1, 2, 2, 2, 0],
            "second": [0, 1, 0, 1, 1, 1],
            "tags_seen": [0, 1, 0, 1, 2, 0],
            "freq": [840, 160, 800, 65, 135, 1900],
        }
        return Example("cbind(tags_released, second, tags_seen) ~ 1", pd.DataFrame(made_up))


def _tagged(capture: Array) -> Array:
    return capture
