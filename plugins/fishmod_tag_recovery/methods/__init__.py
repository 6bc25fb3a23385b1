"""Each method, from a table to a Solution with its checks."""
