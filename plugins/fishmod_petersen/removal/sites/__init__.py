"""Removal at many sites, which share one regression for capture probability."""
