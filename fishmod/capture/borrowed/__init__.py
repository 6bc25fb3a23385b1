"""Capture models that were fitted elsewhere: in a paper, or by statsmodels."""
