"""Joining a design's table to the rows of repeated surveys."""

import numpy as np

from fishmod.plugin import DataError, Diagnostic, Table, listing, positions_of


def for_surveys(design: Table, rows: Table) -> tuple[Table, list[Diagnostic]]:
    """The design's rows for each survey in ``rows``. A design that names none serves them all."""
    theirs, ours = design.role("survey"), rows.role("survey")
    if not len(design):
        raise DataError(f"{design.name} has no rows.")
    if not len(rows) or not (ours or theirs):
        return design, []
    if ours is None:
        if len(design.groups([str(theirs)])) > 1:
            raise DataError(
                f"{design.name} covers more than one {theirs}, but {rows.name} has no such column."
            )
        return design, []
    surveys = rows.labels(ours).categories
    if theirs is None:
        repeated = design.take(np.tile(np.arange(len(design)), len(surveys)))
        return repeated.assign({ours: surveys.repeat(len(design))}), []
    labels = design.labels(theirs)
    absent = positions_of(labels.categories, surveys) < 0
    if not absent.any() or absent.all():
        return design, []
    # Far more often a subset of the data than a survey that saw nothing; a 0 would mislead.
    message = (
        f"{design.name} covers {theirs} {listing(labels.categories[absent])}, for which "
        f"{rows.name} "
        "has no row, so it is left out. If nothing was seen then, add a row with a count of 0."
    )
    return design.take(~absent[labels.codes]), [Diagnostic("survey_without_data", message)]


def shared_roles(design: Table, rows: Table, roles: tuple[str, ...]) -> list[str]:
    """The columns on which the two tables are joined."""
    keys = []
    for role in roles:
        ours, theirs = rows.role(role), design.role(role)
        if ours and theirs:
            keys.append(ours)
        elif len(rows) and (ours or theirs):
            having, lacking = (rows, design) if ours else (design, rows)
            if len(having.groups([str(ours or theirs)])) > 1:
                lacking.require(role)
    return keys
