"""Decides which of a formula's cubic splines must be centred.

The columns of an uncentred ``cr`` or ``cc`` add up to 1, as a factor's indicators do. So a block
that holds one also holds the block without it, and no two blocks may hold the same thing.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from fishmod.arrays import Array
from fishmod.formula.coding import Block
from fishmod.formula.evaluation import Scope
from fishmod.formula.smooths import CubicSpline
from fishmod.formula.syntax import Node

_ROUNDING = 1e-8


def is_undecided(node: Node, scope: Scope) -> bool:
    """Whether a variable is a ``cr`` or ``cc`` for which the formula gives no ``constraints``."""
    if node.kind != "call" or not isinstance(scope.functions.get(str(node.value)), CubicSpline):
        return False
    return not any("constraints".startswith(keyword) for keyword, _ in node.keywords)


def uncentred(node: Node) -> Node:
    """The call with ``constraints=FALSE``, still under the name that the user wrote."""
    return replace(node, keywords=(*node.keywords, ("constraints", Node("constant", False, ""))))


def holds_constant(basis: Array) -> bool:
    """Whether some combination of the columns is 1 in every row."""
    ones = np.ones(len(basis))
    return bool(np.abs(basis @ np.linalg.lstsq(basis, ones)[0] - ones).max() < _ROUNDING)


def left_uncentred(
    splines: Sequence[int], blocks: Sequence[Block], with_constant: Collection[int]
) -> list[int]:
    """The splines that can keep their constant, earlier ones first.

    ``with_constant`` are the other variables whose columns hold a constant, unless they are coded
    by contrasts.
    """
    free: list[int] = []
    overlap = _overlap(blocks, with_constant)
    for spline in splines:
        if _overlap(blocks, {*with_constant, *free, spline}) == overlap:
            free.append(spline)
    return free


def _overlap(blocks: Sequence[Block], with_constant: Collection[int]) -> int:
    """How many of the products that the blocks hold are held by an earlier block too."""
    products: list[frozenset[int]] = []
    for block in blocks:
        choices = [
            [(i,), ()] if i in with_constant and not reduced else [(i,)] for i, reduced in block
        ]
        products += [frozenset(itertools.chain(*each)) for each in itertools.product(*choices)]
    return len(products) - len(set(products))
