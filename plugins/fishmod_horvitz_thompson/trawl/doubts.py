"""Findings on a trawl survey's tables, beyond those that the declarations raise."""

from fishmod.plugin import Diagnostic, Model
from fishmod_horvitz_thompson.named_units import mixed_units
from fishmod_horvitz_thompson.row_totals import doubts_of_responses
from fishmod_horvitz_thompson.trawl.empty_hauls import doubtful_placeholders
from fishmod_horvitz_thompson.trawl.tables import MeasuredFish


def doubts_of_amounts(model: Model, fish: MeasuredFish) -> list[Diagnostic]:
    """Signs that what is added up, or the areas that expand it, are misread."""
    swept = model.tables["hauls"].role_columns("wing_area", "bridle_area", "door_area")
    doubts = mixed_units(swept, model.tables["strata"])
    if model.formula.responses:
        return doubts + doubts_of_responses(model.formula, fish.table, fish.haul, "haul")
    return doubts + doubtful_placeholders(model.data)
