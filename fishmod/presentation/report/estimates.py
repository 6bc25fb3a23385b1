"""The answer in a sentence, and the tables of estimates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fishmod.presentation import contents, digits
from fishmod.presentation.rendering import Section
from fishmod.presentation.report.rounding import Rounded, Rounding, seen_text
from fishmod.results.base import BaseResults
from fishmod.results.limits import Limits
from fishmod.tables.groups import group_names, row_texts

_MOST_ROWS = 5_000
_MOST_IN_A_SENTENCE = 4
_COLUMNS = ["estimate", "se", "lower", "upper"]
_SELF_EVIDENT = ("measure", "parameter", "term", "response")
TOTAL = "All groups"


@dataclass(frozen=True, eq=False)
class Shown:
    """Results with the limits that the report gives for their rows and their total."""

    res: BaseResults
    alpha: float
    rows: Limits
    total: Limits | None

    @classmethod
    def of(cls, res: BaseResults, alpha: float, method: str | None) -> "Shown":
        return cls(res, alpha, *contents.shown_limits(res, alpha, method))

    @property
    def level(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    @property
    def noun(self) -> str:
        posterior = self.rows.method in ("posterior", "guarded")
        return f"{self.level} {'credible' if posterior else 'confidence'} limits"

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding.of(self.res)

    @property
    def _shows_seen(self) -> bool:
        """Once it is multiplied or divided, it is no longer what was seen."""
        steps = {step.method for step in self.res._record.steps}
        return self.rows.vector.kind in ("abundance", "total") and not steps & {"scale", "per"}

    def _rounded(self, row: pd.Series) -> Rounded:
        estimate, se, lower, upper = map(float, row[_COLUMNS])
        return self._rounding.row(estimate, se, lower, upper, row.get("seen", math.nan))

    def table(self, title: str) -> Section:
        frame = self.rows.frame()
        shown = frame.iloc[:_MOST_ROWS]
        cv = self.rows.vector.kind in ("abundance", "ratio")
        seen = "seen" in frame and self._shows_seen

        def cells(label: str, row: pd.Series) -> list[str]:
            text = self._rounded(row)
            return [
                label,
                *(text.estimate, text.se, text.lower, text.upper),
                *([digits.percent(row["cv"])] if cv else []),
                *([seen_text(row.get("seen", math.nan))] if seen else []),
            ]

        labels = row_texts(shown.index)
        body = [cells(label, row) for label, (_, row) in zip(labels, shown.iterrows(), strict=True)]
        if len(frame) > len(shown):
            body.append([f"... {len(frame) - len(shown):,} more in summary_frame()"])
        if self.total is not None:
            body.append(cells(TOTAL, self.total.frame().iloc[0]))
        corner = " / ".join(str(name) for name in frame.index.names if name is not None)
        header = [corner, "Estimate", "Standard error"]
        header += [f"{self.level} lower", f"{self.level} upper"]
        header += [*(["CV"] if cv else []), *(["Seen"] if seen else [])]
        return Section(title, header, body)

    def sentence(self) -> str:
        what, frame = _in_a_sentence(self.res._record.unit), self.rows.frame()
        if self.total is not None and not self._are_shares():
            many = "both" if len(frame) == 2 else f"all {len(frame):,}"
            over = f" over {many} groups" if len(frame) > 1 else _for(frame.index)
            return self._of_one(what + over, self.total.frame().iloc[0])
        if len(frame) == 1:
            return self._of_one(what + _for(frame.index), frame.iloc[0])
        if len(frame) <= _MOST_IN_A_SENTENCE:
            return self._of_few(what, frame)
        if self.rows.vector.kind == "coefficient":
            return f"The model has {len(frame):,} coefficients, which the table gives."
        return self._of_many(what, frame)

    def _are_shares(self) -> bool:
        """Shares of a whole add up to 1 without error, which is no answer."""
        whole = None if self.total is None else self.total.vector
        return whole is not None and np.allclose([*whole.values, *whole.se], [1, 0], atol=1e-6)

    def _of_one(self, what: str, row: pd.Series) -> str:
        text = self._rounded(row)
        least = f" The lower of the {self.noun} is {text.lower}."
        if not math.isfinite(row["estimate"]):
            told = least if math.isfinite(row["lower"]) else ""
            return f"The data give no finite estimate of the {what}.{told}"
        answer = f"The estimated {what} is {text.estimate}"
        if np.isnan([row["lower"], row["upper"]]).all():
            return f"{answer}, but the data give it no {self.noun}."
        if row["upper"] == math.inf:
            return (
                f"The data set no upper limit on the {what}.{least} The estimate of "
                f"{text.estimate} should not be quoted alone."
            )
        if row["lower"] == row["upper"]:
            return f"{answer}, but its limits have no width, and do not show that it is exact."
        error = f" and a standard error of {text.se}" if math.isfinite(row["se"]) else ""
        answer = f"{answer}, with {self.noun} of {text.lower} to {text.upper}{error}."
        if self._shows_seen and row["estimate"] < (1 - 1e-9) * row.get("seen", math.nan):
            return f"{answer} That is impossible, since {seen_text(row['seen'])} were seen."
        return answer

    def _part(self, name: str, row: pd.Series) -> str:
        if not math.isfinite(row["estimate"]):
            return f"no finite value for {name}"
        text = self._rounded(row)
        limits = "no limits" if text.lower == text.upper == "-" else f"{text.lower} to {text.upper}"
        return f"{text.estimate} ({limits}) for {name}"

    def _of_few(self, what: str, frame: pd.DataFrame) -> str:
        rows = zip(_names(frame.index), frame.iterrows(), strict=True)
        *first, last = (self._part(name, row) for name, (_, row) in rows)
        return (
            f"The estimates of the {what}, with their {self.noun}, are {', '.join(first)} and "
            f"{last}."
        )

    def _of_many(self, what: str, frame: pd.DataFrame) -> str:
        finite = frame[np.isfinite(frame["estimate"].to_numpy())]
        if finite.empty:
            return f"The data give no finite estimate of the {what}."
        ends = finite.iloc[[finite["estimate"].argmin(), finite["estimate"].argmax()]]
        rows = zip(_names(ends.index), ends.iterrows(), strict=True)
        least, most = (self._part(name, row) for name, (_, row) in rows)
        blank = len(frame) - len(finite)
        without = f" There is no finite estimate for {blank:,} of the {len(frame):,} rows."
        return (
            f"The estimates of the {what}, with their {self.noun}, run from {least} to "
            f"{most}.{without if blank else ''}"
        )


def _in_a_sentence(unit: str) -> str:
    if unit.startswith("Fish "):
        return f"number of f{unit[1:]}"
    words = unit[0].lower() + unit[1:] if unit[1:2].islower() else unit
    first, comma, rest = words.partition(", ")
    return f"{first} ({rest})" if comma else words


def _names(index: pd.Index) -> list[str]:
    """L50 needs no word before it, as Long needs the word lake."""
    return group_names(index.set_names([None if n in _SELF_EVIDENT else n for n in index.names]))


def _for(index: pd.Index) -> str:
    name = _names(index)[0]
    return "" if index.names == [None] and name == "total" else f" for {name}"
