"""Capture probability: the model of an experiment, and its use in a survey."""
