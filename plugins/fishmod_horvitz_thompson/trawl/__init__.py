"""Stratified bottom-trawl surveys (Yuan 2012, chapter 4)."""
