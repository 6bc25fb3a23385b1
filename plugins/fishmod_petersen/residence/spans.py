"""Spans that are counted in days, though the samples were a week apart."""

import numpy as np

from fishmod.plugin import Array, Diagnostic

# The chance that spans in sampling intervals would share a factor.
_TOO_UNLIKELY = 0.001


def sampling_interval(
    span: Array, between: Array, freq: Array, diagnostics: list[Diagnostic]
) -> int:
    """The factor that all spans share, if it cannot be chance; or else 1."""
    again = (span > 0) & (freq > 0)
    factor = int(np.gcd.reduce(np.round(span[again]).astype(int)))
    if factor < 2 or freq[again].sum() * np.log(factor) < -np.log(_TOO_UNLIKELY):
        return 1
    fits = bool((between < span / factor)[again].all())
    if fits:
        reading = (
            f"so the samples are taken to be {factor} apart, and theta and the mean stay are for "
            "that interval. Count in sampling intervals to be sure."
        )
    else:
        reading = (
            "yet is taken as a number of sampling intervals, since the captures in between need "
            "that room. Count spans in intervals, and at most one capture for each sample."
        )
    message = f"Every span is a multiple of {factor}, {reading}"
    diagnostics.append(Diagnostic("ambiguous_occasions", message))
    return factor if fits else 1
