"""The chance of a gap: the sessions from one in which a fish is seen to the next, or to the end.

During a gap the fish is in the study area and missed, or away, or dead (Kendall, Nichols and Hines
1997). Arrays are intervals by gaps. Those of a living fish have a first axis for in and away.
"""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array

IN, AWAY = 0, 1


@dataclass(frozen=True, eq=False)
class Rates:
    """Each rate beside its complement, which keeps its digits where the rate is nearly 1."""

    survives: Array
    dies: Array
    goes: Array  # from in and from away: gamma'' and gamma'
    comes: Array
    missed: Array  # in all of the session that ends the interval: 1 - p*


@dataclass(frozen=True, eq=False)
class _Rest:
    """The chance of the rest of the gap, from three moments of one interval."""

    survived: Array
    moved: Array
    sampled: Array


def _backward(rates: Rates, start: Array, end: Array) -> tuple[Array, list[_Rest]]:
    """The chance of each gap, and that of its rest in each interval."""
    intervals = len(rates.survives)
    never = end == intervals
    chance, after, rests = np.zeros(len(start)), np.tile(never * 1.0, (2, 1)), []
    for t in reversed(range(intervals)):
        moved = np.array([rates.missed[t] * after[IN] + (end == t), after[AWAY]])
        survived = rates.comes * moved[IN] + rates.goes * moved[AWAY]
        rests.append(_Rest(survived, moved, after))
        after = rates.dies[t] * never + rates.survives[t] * survived
        chance += (start == t) * after[IN]
    return chance, rests[::-1]


def log_chances(rates: Rates, start: Array, end: Array) -> tuple[Array, Array, Array]:
    """The log of each gap's chance, with its first and second derivatives by the rates.

    A gap runs from the beginning of interval ``start`` to the finish of interval ``end``, which is
    one past the last for a fish that is never seen again. The derivatives are by each survival,
    then gamma'' and gamma', and then each chance of being missed.

    A fish survives, moves and is sampled in turn, and each step is linear in its own rate. So the
    slope in a rate is the chance of the states before its step, times the difference that the step
    makes to the rest, as in the forward-backward algorithm. The slopes of those states then give
    the second derivatives.
    """
    chance, rests = _backward(rates, start, end)
    intervals = len(rests)
    never, count = end == intervals, 2 * intervals + 2
    # The last row holds the chance of each state, and the others its slope in each rate.
    states = np.zeros((2, count + 1, len(start)))
    by_rate = np.zeros((count, count + 1, len(start)))
    for t, rest in enumerate(rests):
        states[IN, -1] += start == t
        survival, emigration, missed = t, [intervals, intervals + 1], intervals + 2 + t

        by_rate[survival] = (states * (rest.survived - never)[:, None]).sum(axis=0)
        alive = states[:, -1].copy()
        states *= rates.survives[t]
        states[:, survival] = alive

        by_rate[intervals : intervals + 2] += states * (rest.moved[AWAY] - rest.moved[IN])
        alive = states[:, -1].copy()
        states = np.einsum("jin,irn->jrn", np.array([rates.comes, rates.goes]), states)
        states[IN, emigration] -= alive
        states[AWAY, emigration] += alive

        by_rate[missed] = states[IN] * rest.sampled[IN]
        present = states[IN, -1].copy()
        states[IN] *= rates.missed[t]
        states[IN, missed] = present
    by_rate /= chance
    slopes, earlier = by_rate[:, -1], by_rate[:, :-1]
    return np.log(chance), slopes, earlier + earlier.swapaxes(0, 1) - slopes[:, None] * slopes
