"""Latent Gaussian fields: many unknowns with normal priors, and a few unknown spreads."""
