"""Counts on sampled plots, corrected for sightability."""
