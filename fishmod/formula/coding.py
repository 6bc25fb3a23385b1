"""Asks formulaic which factors of each term lose a level, so that the matrix has full rank.

formulaic sees placeholder names and a two-row frame, never the user's text or data: it evaluates
formulas as Python, drops rows and recodes unseen levels without an error.
"""

from functools import lru_cache

import pandas as pd

# The variables multiplied in one block of columns, each with whether it is coded by contrasts.
Block = tuple[tuple[int, bool], ...]


@lru_cache(maxsize=256)
def blocks(
    terms: tuple[tuple[int, ...], ...], intercept: bool, is_factor: tuple[bool, ...]
) -> tuple[Block, ...]:
    """The blocks of columns of a design matrix, in order; the intercept's block is empty."""
    if not any(is_factor):
        products = tuple(tuple((i, False) for i in term) for term in terms)
        return ((), *products) if intercept else products
    from formulaic import Formula

    written = [":".join(f"v{i}" for i in term) for term in terms]
    frame = pd.DataFrame(
        {
            f"v{i}": pd.Categorical(["a", "b"]) if factor else [1.0, 2.0]
            for i, factor in enumerate(is_factor)
        }
    )
    formula = Formula(" + ".join([str(int(intercept)), *written]))
    spec = formula.get_model_matrix(frame, context={}, output="numpy").model_spec
    return tuple(
        tuple(sorted((int(each.factor.expr[1:]), each.reduced) for each in scoped.factors))
        for term in spec.structure
        for scoped in term.scoped_terms
    )
