"""Joining a design's table to the rows of repeated surveys."""

import numpy as np

from fishmod.plugin import DataError, Diagnostic, Table, listing


def varies(table: Table, column: str) -> bool:
    return len(table.labels(column, allow_missing=True).categories) > 1


def for_surveys(design: Table, rows: Table) -> tuple[Table, list[Diagnostic]]:
    """The design's rows for each survey in ``rows``.

    The design may name all, some or none of the survey's columns: strata given by year serve
    every season of that year.
    """
    if not len(design):
        raise DataError(f"{design.name} has no rows.")
    if not len(rows):
        return design, []
    ours, theirs = rows.role_columns("survey"), design.role_columns("survey")
    for column in theirs:
        if column not in ours and varies(design, column):
            raise DataError(
                f"{design.name} covers more than one {column}, but {rows.name} has no such column."
            )
    if not ours:
        return design, []
    shared = [column for column in ours if column in theirs]
    surveys = rows.first_of_each(ours)
    sampled = surveys.first_of_each(shared)
    of_design = design.match(sampled, shared)
    absent = of_design < 0
    diagnostics = []
    if absent.any() and not absent.all():
        # Far more often a subset of the data than a survey that saw nothing; a 0 would mislead.
        message = (
            f"{design.name} covers {design.named(absent, shared)}, for which {rows.name} has no "
            "row, so it is left out. If nothing was seen then, add a row with a count of 0."
        )
        diagnostics.append(Diagnostic("survey_without_data", message))
    if len(shared) == len(ours):
        return design.take(~absent) if diagnostics else design, diagnostics
    of_survey = surveys.match(sampled, shared)
    if (unplanned := ~np.isin(of_survey, of_design)).any():
        raise DataError(f"{design.name} has no row for {surveys.named(unplanned, shared)}.")
    survey, row = np.nonzero(of_survey[:, None] == of_design)
    added = {name: surveys.series(name).array.take(survey) for name in ours if name not in shared}
    return design.take(row).assign(added), diagnostics


def shared_roles(design: Table, rows: Table, roles: tuple[str, ...]) -> list[str]:
    """The columns on which the two tables are joined."""
    ours, theirs = rows.role_columns(*roles), design.role_columns(*roles)
    for having, lacking, columns in ((rows, design, ours), (design, rows, theirs)):
        for column in columns:
            if len(rows) and not lacking.find(column) and varies(having, column):
                require_column(lacking, column, having)
    return [column for column in ours if column in theirs]


def require_column(lacking: Table, column: str, having: Table) -> None:
    labels = having.labels(column, allow_missing=True).categories
    lacking.column(
        column,
        f"It needs one so headed, since {having.name} has several ({listing(labels, 5)}).",
    )
