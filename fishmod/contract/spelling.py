"""A misspelt keyword or column is refused, and the formulas that were used are shown."""

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from fishmod.contract.trials import Tolerated, Trial
from fishmod.errors import FormulaError, listing
from fishmod.formula.syntax import parse
from fishmod.model import Example

_NO_COLUMN = "no_such_column"
_MAIN = "formula"


def misspelt_options_are_refused(trial: Trial) -> None:
    study = trial.study
    for misspelt in (
        replace(study, inputs={**study.inputs, "no_such_input": 1}),
        replace(study, options={**study.options, "no_such_option": 1}),
    ):
        try:
            trial.fit_of(misspelt)
        except TypeError:
            continue
        raise AssertionError("an unknown keyword is accepted in silence")


def formulas_are_checked_in_the_constructor(trial: Trial) -> None:
    lapses: dict[str, str] = {}
    for keyword, formula in _formulas(trial).items():
        for text in _misspellings(formula, list(trial.example.data)):
            study = _with_formula(trial.study, keyword, text)
            if _refuses(trial.model_of, study):
                continue
            if _refuses(trial.fit_of, study):
                lapses.setdefault(keyword, f"{keyword}={text!r} is refused only by fit")
            elif keyword in trial.example.inputs:
                raise AssertionError(f"{keyword}={text!r} is fitted, though no table has that name")
            else:
                lapses[keyword] = f"{keyword}={text!r} is never refused"
    if lapses:
        raise Tolerated(f"{listing(lapses.values())}; read each formula's columns in __init__")


def summary_shows_every_formula(trial: Trial) -> None:
    shown = "".join(trial.fit.summary().as_text().split())
    given = {_MAIN, *trial.example.inputs}
    absent = [
        f"{keyword}={formula!r}"
        for keyword, formula in _formulas(trial).items()
        if keyword in given and "".join(formula.split()) not in shown
    ]
    if absent:
        raise Tolerated(f"it lacks {listing(absent)}; hand it to results(formulas=)")


def _formulas(trial: Trial) -> dict[str, str]:
    """The example's formulas by keyword, with those that the constructor has as defaults."""
    parameters = inspect.signature(trial.estimator).parameters
    keywords = {name: each.default for name, each in parameters.items()}
    keywords |= {**trial.example.inputs, _MAIN: trial.example.formula}
    return {name: value for name, value in keywords.items() if _is_formula(value)}


def _is_formula(value: object) -> bool:
    if not isinstance(value, str) or "~" not in value:
        return False
    try:
        parse(value)
    except FormulaError:
        return False
    return True


def _misspellings(formula: str, columns: list[str]) -> Iterator[str]:
    """The formula with an unknown name as its right side, as a further term, and on its left."""
    left, _, right = formula.partition("~")
    yield f"{left}~ {_NO_COLUMN}"
    yield f"{formula} + {_NO_COLUMN}"
    for name in re.finditer(r"`[^`]+`|[\w.]+", left):
        if name[0].strip("`") in columns:
            yield f"{left[: name.start()]}{_NO_COLUMN}{left[name.end() :]}~{right}"


def _with_formula(study: Example, keyword: str, text: str) -> Example:
    if keyword == _MAIN:
        return replace(study, formula=text)
    return replace(study, inputs={**study.inputs, keyword: text})


def _refuses(step: Callable[[Example], object], study: Example) -> bool:
    try:
        step(study)
    except Exception:
        return True
    return False


CHECKS = (
    misspelt_options_are_refused,
    formulas_are_checked_in_the_constructor,
    summary_shows_every_formula,
)
