"""The first and last samples, whose rates of capture no recapture can tell."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Formula, LikelihoodModel
from fishmod_open_population.stretches import stretches


def crossed(formula: Formula) -> set[str]:
    """What the right side joins by ``*``, without any ``factor()`` around it."""
    parts = formula.text.partition("~")[2].split("*")
    return {re.sub(r"^(factor|C)\((.*)\)$", r"\2", x.strip()).strip("` ").casefold() for x in parts}


@dataclass(frozen=True, eq=False)
class Ends:
    """``first`` and ``last`` say whether the number of fish there is lost.

    It is if capture and entry have rates of their own there, and at the last survival too. A term
    that groups share can restore the rank, but only by an assumption that nothing tests.

    Along such a ridge ln N! - ln f0! still tilts the likelihood a little, always toward the fewest
    fish, and so toward a capture of 1. A search crawls there for hundreds of steps. So where that
    end is sure, the likelihood reads the ``certain`` occasions as 1 from the start.
    """

    first: bool
    last: bool
    certain: Array

    @classmethod
    def of(
        cls,
        model: LikelihoodModel,
        formulas: Mapping[str, Formula],
        columns: pd.DataFrame,
        occasions: pd.Index,
        capture: Array,
    ) -> "Ends":
        """``columns`` tell the populations apart, and ``capture`` holds the fixed rates."""
        own, certain = model.has_own_rate, np.zeros(len(occasions), dtype=bool)
        varied = {"occasion", *(c.strip().casefold() for c in columns if columns[c].nunique() > 1)}
        free = {name: crossed(formula) >= varied for name, formula in formulas.items()}
        first, last = own("capture", occasions[0]) and own("entry", occasions[0]), False
        certain[0] = first and free["entry"]
        for part in stretches(capture):
            span, end = occasions[part.start - 1 : part.end - 1], occasions[part.end - 1]
            # Unless entry is free too, the unmarked catch parts what the recaptures cannot.
            if not all(own("entry", label) for label in span):
                continue
            model.known_together(survival=list(span), capture=[end] if part.final else [])
            if part.final and own("capture", end) and own("survival", span[-1]):
                last, certain[part.end - 1] = True, free["entry"] and free["survival"]
        return cls(first, last, certain)
