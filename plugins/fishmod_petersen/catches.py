"""The whole catch of a sample, from a table that may give only its unmarked fish."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, as_numbers
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.headings import columns_counting, counts_of, names_the_unmarked
from fishmod_petersen.numbered_columns import bare_responses

INCLUDES_RECAPTURES = (
    "The catch must include the recaptures: for a column of unmarked fish, write "
    "I(unmarked + recaptured)."
)
_RECAPTURES = ("recaptured", "recaptures", "recaps", "recap", "marked", "tagged", "r", "m", "m2")


def with_whole_catch(model: OneCensus, counts: Array, catch: int, recaptures: int) -> Array:
    """``counts``, with the recaptures added to a catch whose heading says that it is unmarked."""
    if names_the_unmarked(bare_responses(model)[recaptures] or ""):
        return _from_unmarked_last(model, counts, catch, recaptures)
    name, marked = bare_responses(model)[catch], model.formula.responses[recaptures]
    whole = counts[:, catch] + np.nan_to_num(counts[:, recaptures])
    if name is None or not np.nansum(counts[:, recaptures]):
        return counts
    if names_the_unmarked(name):
        model.notes.append(
            f"{name} is taken for the unmarked fish, so the catch is {name} + {marked}. If it is "
            f"the whole catch, write I({name})."
        )
        counts = counts.copy()
        counts[:, catch] = whole
        return counts
    for other in columns_counting(model.data, "total", "caught", "catch", "examined"):
        if np.array_equal(as_numbers(model.data.series(other)), whole):
            message = (
                f"{name!r} is taken for the whole catch, yet the column {other!r} is {name} + "
                f"{marked} in every row. If {name} counts only the unmarked, use {other} instead."
            )
            model.diagnostics.append(Diagnostic("ambiguous_counts", message))
    return counts


def _from_unmarked_last(model: OneCensus, counts: Array, catch: int, recaptures: int) -> Array:
    """The unmarked stand in the place of the recaptures, after the whole catch or the marked."""
    before, name = (model.formula.responses[place] for place in (catch, recaptures))
    given, unmarked, counts = counts[:, catch], counts[:, recaptures], counts.copy()
    if counts_of(before, *_RECAPTURES) and not names_the_unmarked(before):
        counts[:, catch], counts[:, recaptures] = np.nan_to_num(given) + unmarked, given
        reading = f"the catch is {before} + {name}"
    else:
        problem = f"more unmarked fish than the whole catch, {before}"
        model.data.refuse(unmarked > given, problem, INCLUDES_RECAPTURES, column=name)
        counts[:, recaptures] = given - unmarked
        reading = f"the recaptures are {before} - {name}"
    model.notes.append(
        f"{name} is taken for the unmarked fish, so {reading}. If it is the recaptures, write "
        f"I({name})."
    )
    return counts
