import functools
import os

import numpy as np
import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
# For the workers of -n, which start later: each already has a core of its own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture
def codes():
    return lambda results: {diagnostic.code for diagnostic in results.diagnostics}


@pytest.fixture(scope="session")
def example_fit():
    """The fit of a bundled estimator's example, made once."""
    import fishmod as fm

    @functools.cache
    def fit(name):
        estimator = getattr(fm, name)
        example = estimator.example()
        with fm.plugin.silenced():
            return estimator(example.formula, example.data, **example.inputs).fit(**example.options)

    return fit


@pytest.fixture
def figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")
