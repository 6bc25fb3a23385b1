"""Populations of known size, sampled as each design says. No estimator's formula is used here."""

import importlib
import pkgutil

for module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{module.name}")
