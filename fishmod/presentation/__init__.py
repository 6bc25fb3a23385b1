"""Summaries, plots and exports. They read results, and compute no estimate of their own."""
