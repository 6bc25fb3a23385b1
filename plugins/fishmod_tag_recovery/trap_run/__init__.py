"""The run past a trap, from its catches and from trials of its efficiency."""
