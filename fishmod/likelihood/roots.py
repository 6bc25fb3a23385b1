"""The roots of many equations in one unknown each, found together."""

from collections.abc import Callable

import numpy as np

from fishmod.arrays import Array

_MOST_STEPS = 200  # halving alone would settle any bracket in about 50


def roots_above(function: Callable[[Array], Array], low: Array, most: Array | float) -> Array:
    """``root_above`` for each element, from the same brackets."""
    searching, turned = function(low) > 0, np.zeros(len(low), dtype=bool)
    roots, step = np.where(searching, np.inf, low), np.maximum(np.abs(low), 1.0) / 8
    while (searching := searching & (low + step < most)).any():
        turned |= searching & (function(low + step) < 0)
        searching &= ~turned
        low, step = np.where(searching, (low + step, 3 * step), (low, step))
    return np.where(turned, _between(function, low, np.where(turned, low + step, low)), roots)


def _between(function: Callable[[Array], Array], a: Array, b: Array) -> Array:
    """Chandrupatla (1997): inverse quadratic interpolation where it is safe, and else halving.

    ``a`` is the latest trial, ``b`` lies across the root, and ``c`` is the point last given up.
    scipy's ``find_root`` is the same method, but spends longer on each step than the function does.
    """
    fa, fb, share = function(a), function(b), np.full(len(a), 0.5)
    for _ in range(_MOST_STEPS):
        least = (1e-12 + 1e-13 * np.abs(a)) / np.abs(b - a) / 2
        unsettled = (least < 0.5) & (fa != 0)
        if not unsettled.any():
            break
        trial = np.where(unsettled, a + np.clip(share, least, 1 - least) * (b - a), a)
        value = function(trial)
        crossed = np.sign(value) != np.sign(fa)
        c, fc, b, fb = np.where(crossed, (b, fb, a, fa), (a, fa, b, fb))
        a, fa = trial, value
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc)
        quadratic += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
    return np.where(np.abs(fa) < np.abs(fb), a, b)
