"""Capture histories from the records that crews keep, and the counts that follow from them."""
