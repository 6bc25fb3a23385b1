"""Catches that fall as the population is fished down."""
