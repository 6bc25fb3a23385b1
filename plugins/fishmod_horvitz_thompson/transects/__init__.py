"""Lines and trap points, where detection falls with distance (Yuan 2012, chapters 6 and 7)."""
