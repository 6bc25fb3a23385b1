"""Covariance, the delta method, intervals, resampling and optimisation, all on arrays."""
