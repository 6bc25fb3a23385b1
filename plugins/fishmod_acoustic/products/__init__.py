"""Sums of products of two means, and their intervals (Banneheka 1995, chapter 4)."""
