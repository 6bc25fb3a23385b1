"""Populations of known size, sampled as each design says. No estimator's formula is used here."""

from designs import acoustic, closed, stratified, surveys

__all__ = ["acoustic", "closed", "stratified", "surveys"]
