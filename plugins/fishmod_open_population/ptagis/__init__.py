"""Capture histories from PTAGIS exports."""
