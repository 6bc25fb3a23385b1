"""Counts from a sonar or tower on the bank, for part of each hour."""
