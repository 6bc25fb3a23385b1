"""Capture probability as a regression, conditional on being caught at all."""
