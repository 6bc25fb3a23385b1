"""A column per occasion or pass."""

from collections.abc import Sequence

from fishmod.plugin import Diagnostic, Model, heading_stem, steps_left_out


def are_numbered(headings: Sequence[str]) -> bool:
    return len(set(map(heading_stem, headings))) == 1 and "#" in heading_stem(headings[0])


def bare_responses(model: Model) -> list[str | None]:
    """The column behind each response, or None where the response is an expression."""
    return [model.data.find(name) for name in model.formula.responses]


def left_out(model: Model, step: str) -> list[Diagnostic]:
    return steps_left_out(model.data, model.formula.responses, model.formula.predictors, step)
