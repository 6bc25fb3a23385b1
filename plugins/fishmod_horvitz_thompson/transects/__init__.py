"""Lines, points and traps, where detection falls with distance."""
