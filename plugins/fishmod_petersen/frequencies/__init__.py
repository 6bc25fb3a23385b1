"""How many times each animal was caught."""
