"""The results object, with its summaries, plots and comparisons."""
