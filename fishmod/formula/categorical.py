"""``C(x, contrast)``, with the contrast spelt as in R, in patsy or in formulaic."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.errors import Diagnostic, listing, suggestion
from fishmod.formula import contrasts
from fishmod.formula.arguments import truth, whole
from fishmod.formula.contrasts import Coding, Options
from fishmod.formula.factors import factor, level_named, with_first
from fishmod.formula.memory import Memory
from fishmod.formula.values import check_size, numeric
from fishmod.tables.labels import label_key


@dataclass(frozen=True, eq=False)
class Contrast:
    """A contrast as a formula asks for it, before the levels are known.

    ``scheme`` is formulaic's name for it. ``level`` is the reference, or the level omitted.
    ``n`` is R's first argument, the number of levels.
    """

    scheme: str
    from_patsy: bool = False
    n: Any = None
    level: Any = None
    scores: Any = None
    options: Options = ()


def _treatment(n: Any = None, base: Any = None) -> Contrast:
    return Contrast("treatment", n=n, level=base)


def _sas(n: Any = None, base: Any = None) -> Contrast:
    return Contrast("SAS", n=n, level=base)


def _sum(n: Any = None) -> Contrast:
    return Contrast("sum", n=n)


def _helmert(n: Any = None, *, reverse: bool = True, scale: bool = False) -> Contrast:
    options = (("reverse", truth("reverse", reverse)), ("scale", truth("scale", scale)))
    return Contrast("helmert", n=n, options=options)


def _diff(n: Any = None, *, backward: bool = True) -> Contrast:
    return Contrast("diff", n=n, options=(("backward", truth("backward", backward)),))


def _poly(n: Any = None, scores: Any = None) -> Contrast:
    if np.ndim(n) and scores is None:  # formulaic's first argument is the scores
        n, scores = None, n
    return Contrast("poly", n=n, scores=scores)


def _custom(contrasts: Any, names: Any = None) -> Any:
    from formulaic.transforms import ContrastsRegistry

    return ContrastsRegistry.custom(contrasts, None if names is None else list(names))


def treatment(reference: Any = None) -> Contrast:
    return Contrast("treatment", from_patsy=True, level=reference)


# The contrasts that a formula may call, or name without brackets.
SPELLINGS: dict[str, Callable[..., Any]] = {
    "contr.treatment": _treatment,
    "contr.SAS": _sas,
    "contr.sum": _sum,
    "contr.helmert": _helmert,
    "contr.poly": _poly,
    "contr.diff": _diff,
    "contr.sdif": _diff,
    "contr.custom": _custom,
    "Treatment": treatment,
    "Sum": lambda omit=None: Contrast("sum", from_patsy=True, level=omit),
    "Helmert": lambda **options: replace(_helmert(**options), from_patsy=True),
    "Poly": lambda scores=None: Contrast("poly", from_patsy=True, scores=scores),
    "Diff": lambda **options: replace(_diff(**options), from_patsy=True),
}
_SHORT_IN_R = ("treatment", "SAS", "sum", "helmert", "poly")


def categorical(
    x: Any,
    contrast: Any = None,
    levels: Any = None,
    *,
    base: Any = None,
    scores: Any = None,
    how_many: Any = None,
    memory: Memory,
) -> pd.Categorical:
    """A factor, whose ``Coding`` is left in the memory for the design to find.

    Without a contrast it is treatment coding, even of an ordered categorical.
    """
    if contrast is not None and isinstance(levels, float) and how_many is None:
        levels, how_many = None, levels  # R's third argument
    values = factor(x, levels, ordered=False, memory=memory)
    asked = _asked(contrast, base, scores)
    is_treatment = isinstance(asked, Contrast) and asked.scheme == "treatment"
    # Treatment() and a lone base= also move their level to the front, as relevel does.
    if is_treatment and asked.level is not None and (asked.from_patsy or contrast is None):
        values = with_first(values, asked.level, asked.from_patsy, memory._part("reference"))
        asked = replace(asked, level=None)
    # The design supplies the default, so a factor that only groups the rows needs no matrix.
    if is_treatment and asked.level is None and asked.n is None and how_many is None:
        return values
    memory.once(lambda: _coding(asked, values, how_many, memory.diagnostics))
    return values


def _asked(contrast: Any, base: Any, scores: Any) -> Any:
    """The contrast, with the arguments that R's ``C`` hands on to it."""
    if contrast is None:
        contrast = Contrast("treatment")
    elif isinstance(contrast, str):
        contrast = _named(contrast)
    elif not (isinstance(contrast, Contrast) or contrasts.is_custom(contrast)):
        raise ValueError("its second argument must be a contrast, such as contr.sum, or a matrix")
    scheme = contrast.scheme if isinstance(contrast, Contrast) else None
    if base is not None:
        if scheme not in ("treatment", "SAS"):
            raise ValueError("base= belongs to treatment contrasts only")
        if contrast.level is not None:
            raise ValueError("give the reference level once, in the contrast or as base=")
        contrast = replace(contrast, level=base, from_patsy=False)
    if scores is not None:
        if scheme != "poly" or contrast.scores is not None:
            raise ValueError("scores= belongs to polynomial contrasts only, and is given once")
        contrast = replace(contrast, scores=scores)
    return contrast


def _named(name: str) -> Any:
    spelling = f"contr.{name}" if name in _SHORT_IN_R else name
    if spelling not in SPELLINGS:
        raise ValueError(
            f"{name} is no contrast.{suggestion(name, SPELLINGS)} Choose among "
            f"{listing(SPELLINGS, len(SPELLINGS))}, or pass a matrix as context={{{name!r}: ...}}"
        )
    return SPELLINGS[spelling]()


def _coding(
    asked: Any, values: pd.Categorical, how_many: Any, diagnostics: list[Diagnostic]
) -> Coding | None:
    levels = values.remove_unused_categories().categories.tolist()
    if len(levels) < 2:
        return None  # refused as a term, but it may stand inside another
    check_size(0, len(levels) - 1)
    if isinstance(asked, Contrast):
        asked = _without_n(asked, levels, diagnostics)
        position = None
        if asked.level is not None:
            position = levels.index(level_named(values, asked.level, asked.from_patsy, diagnostics))
        coding = _built_in(asked, levels, position)
    else:
        coding = contrasts.custom(asked, levels)
    if how_many is None:
        return coding
    kept = whole("how.many", how_many, 1, len(coding.contrasts.suffixes))
    return replace(coding, contrasts=coding.contrasts.first(kept))


def _without_n(asked: Contrast, levels: list[Any], diagnostics: list[Diagnostic]) -> Contrast:
    """The first argument is the number of levels in R, and the reference in formulaic."""
    if asked.n is None:
        return asked
    may_be_base = asked.scheme in ("treatment", "SAS") and asked.level is None
    if not (isinstance(asked.n, float) and asked.n == len(levels)):
        if may_be_base:
            return replace(asked, n=None, level=asked.n)
        raise ValueError(
            f"the first argument of contr.{asked.scheme}() is the number of levels, which is "
            f"{len(levels)}. Leave it out, and give the other arguments by name"
        )
    default = levels[-1] if asked.scheme == "SAS" else levels[0]
    others = [label_key(level) for level in levels if level != default]
    if may_be_base and str(len(levels)) in others:
        message = (
            f"In contr.{asked.scheme}({len(levels)}), {len(levels)} is taken for the number of "
            f"levels, as in R. For the level with that label, write base='{len(levels)}'."
        )
        diagnostics.append(Diagnostic("ambiguous_reference", message))
    return replace(asked, n=None)


def _built_in(asked: Contrast, levels: list[Any], position: int | None) -> Coding:
    if asked.scheme == "poly":
        columns = contrasts.polynomial(
            levels, None if asked.scores is None else numeric(asked.scores)
        )
    elif position is None:
        columns = contrasts.built_in(asked.scheme, levels, asked.options)
    elif asked.scheme == "sum":
        columns = contrasts.sum_to_zero(levels, position)
    else:
        columns = contrasts.built_in(asked.scheme, levels, (("base", position),))
    if asked.from_patsy and asked.scheme != "treatment":
        return contrasts.as_in_patsy(asked.scheme, columns, levels)
    return Coding(columns)
