"""What an estimator says of itself in a report."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field


@dataclass(frozen=True, eq=False)
class WriteUp:
    """An estimator's own words for the report of one fit. ``Model.write_up`` returns it.

    Parameters
    ----------
    methods
        Sentences for a paper, in the past tense: the estimator and its variance, with their
        equations and sources. The report adds the formulas, the limits and any later steps. A
        citation such as "Chapman (1951)" brings its reference, if the manual's bibliography has it.
    assumptions
        Each assumption as a sentence, with the names of the tests and the codes of the diagnostics
        that bear on it. One with neither is shown as not tested.
    intervals
        The estimator's own interval methods, each in words that can follow "The limits were".
    references
        Full references to the works that the bibliography lacks.
    headline
        A block, or a method of the results, that the opening answer gives too. It is called
        without arguments.
    """

    methods: str
    _: KW_ONLY
    assumptions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    intervals: Mapping[str, str] = field(default_factory=dict)
    references: Sequence[str] = ()
    headline: str = ""

    @classmethod
    def _from_docstring(cls, model: type, method: str) -> WriteUp:
        """What the estimator's docstring says first, and its References."""
        docstring = inspect.cleandoc(vars(model).get("__doc__") or "")
        about = " ".join(docstring.partition("\n\n")[0].replace("``", "").split())
        section = re.search(
            r"^References\n-+\n(.*?)(?=^[^\n]+\n-+$|\Z)", docstring + "\n", re.M | re.S
        )
        paragraphs = re.split(r"\n\s*\n|\n(?=\.\. \[)", section[1]) if section else []
        references = [
            re.sub(r"^\.\. \[\w+\] ", "", " ".join(each.replace("``", "").split()))
            for each in paragraphs
        ]
        opening = (
            f"The estimates are from the estimator {model.__name__}, by its method {method!r}."
        )
        return cls(f"{opening} {about}", references=list(filter(None, references)))
