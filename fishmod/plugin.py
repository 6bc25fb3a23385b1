"""Everything that a plugin may use. The bundled plugins import nothing else from the core.

A first plugin needs a dozen names. It subclasses ``Model``, describes its table in a
``Declaration``, and ends ``fit`` by handing ``Estimates`` to ``self.results``, which returns
``Results``. It reports doubts as a ``Diagnostic``, refuses with a ``DataError``, ``FormulaError``
or ``EstimationError``, gives an ``Example`` to be checked on, and is registered with ``hookimpl``.
``Columns`` and ``Array`` are types for its signatures.

A model with a likelihood subclasses ``LikelihoodModel`` instead, and writes no ``fit``.

The rest, by purpose:

Reports and plots
    ``WriteUp``, ``plot_counts``, ``plot_units``, ``plot_capture``
Likelihood models
    ``LikelihoodModel``, ``LikelihoodFit``, ``Cells``, ``Histories``, ``Derivatives``
Posteriors
    ``Draws``, ``LatentField``, ``fit_field``, ``Posterior``, ``PenalisedSpline``
Thousands of separate experiments
    ``GroupFit``
Reading tables and formulas
    ``Table``, ``Role``, ``Groups``, ``Formula``, ``Design``, ``with_level``, ``as_labels``,
    ``as_numbers``, ``positions_of``, ``distinct_rows``, ``date_readings``, ``hours_of_day``
Recognising headings
    ``heading_words``, ``heading_stem``, ``is_called``, ``names_a_kind``, ``names_a_place``,
    ``steps_left_out``, ``unmeasured``
Checking keywords
    ``choose``, ``constant``, ``switch``, ``significance``, ``measured``, ``Uncertain``
Capture probability and expansion
    ``Capture``, ``Expansion``, ``logistic_results``, ``covariate_ranges``
Variances and resampling
    ``Covariance``, ``jacobian``, ``complex_step``, ``signed_root``, ``normal_draws``,
    ``redrawn_units``, ``replicates_of``, ``Refitted``
Limits and tests
    ``Moments``, ``normal_quantile``, ``t_quantile``, ``satterthwaite``, ``log_limits``,
    ``patchy_limits``, ``Hypothesis``, ``Likelihood``
Searching on arrays
    ``find_maximum``, ``Maximum``, ``Curvature``, ``profile_limits``, ``SizeProfile``, ``maximise``,
    ``maximise_smooth``, ``Optimum``, ``root_above``, ``whitening``, ``runaway_rows``
Messages
    ``warn``, ``silenced``, ``listing``, ``suggestion``
The other hooks
    ``Interval``, ``Curve``, ``Shape``, ``Memory``
"""

from fishmod.arrays import Array
from fishmod.capture.function.curves import Curve, Shape
from fishmod.capture.results import logistic_results
from fishmod.capture.surveys.capture import Capture
from fishmod.errors import (
    DataError,
    Diagnostic,
    EstimationError,
    FormulaError,
    listing,
    silenced,
    suggestion,
    warn,
)
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.formula.memory import Memory
from fishmod.hookspecs import hookimpl
from fishmod.inference.covariance import Covariance, normal_draws, signed_root
from fishmod.inference.delta import complex_step, jacobian
from fishmod.inference.draws import Draws
from fishmod.inference.hypotheses import Hypothesis
from fishmod.inference.intervals import (
    Interval,
    Moments,
    log_limits,
    normal_quantile,
    patchy_limits,
    satterthwaite,
    t_quantile,
)
from fishmod.inference.merging import distinct_rows
from fishmod.inference.resampling import Refitted, redrawn_units, replicates_of
from fishmod.inference.uncertain import Uncertain, measured
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.columns import runaway_rows, whitening
from fishmod.likelihood.curvature import Curvature
from fishmod.likelihood.derivatives import Derivatives
from fishmod.likelihood.fit import LikelihoodFit
from fishmod.likelihood.latent.field import LatentField
from fishmod.likelihood.latent.posterior import Posterior, fit_field
from fishmod.likelihood.latent.spline import PenalisedSpline
from fishmod.likelihood.model import LikelihoodModel
from fishmod.likelihood.optimum import Optimum, maximise, maximise_smooth
from fishmod.likelihood.profiles import profile_limits, root_above
from fishmod.likelihood.ranges import covariate_ranges
from fishmod.likelihood.search import Maximum, find_maximum
from fishmod.likelihood.sizes import SizeProfile
from fishmod.model import Example, Model
from fishmod.options import choose, constant, significance, switch
from fishmod.presentation.data_plots import plot_capture, plot_counts, plot_units
from fishmod.results.estimates import Estimates
from fishmod.results.expansion import Expansion
from fishmod.results.group_fits import GroupFit
from fishmod.results.record import Likelihood
from fishmod.results.results import Results
from fishmod.results.write_up import WriteUp
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.groups import Groups, with_level
from fishmod.tables.headings import heading_words, is_called, names_a_kind, names_a_place
from fishmod.tables.histories import Histories
from fishmod.tables.labels import as_labels, positions_of
from fishmod.tables.numbered import heading_stem, steps_left_out
from fishmod.tables.numbers import as_numbers
from fishmod.tables.roles import Columns
from fishmod.tables.sizes import unmeasured
from fishmod.tables.table import Table
from fishmod.tables.times import date_readings, hours_of_day

__all__ = [  # noqa: RUF022
    # The dozen that a first plugin needs
    "Model",
    "Declaration",
    "Estimates",
    "Results",
    "Diagnostic",
    "Example",
    "hookimpl",
    "Columns",
    "Array",
    "DataError",
    "FormulaError",
    "EstimationError",
    # Reports and plots
    "WriteUp",
    "plot_counts",
    "plot_units",
    "plot_capture",
    # Likelihood models
    "LikelihoodModel",
    "LikelihoodFit",
    "Cells",
    "Histories",
    "Derivatives",
    # Posteriors
    "Draws",
    "LatentField",
    "fit_field",
    "Posterior",
    "PenalisedSpline",
    # Thousands of separate experiments
    "GroupFit",
    # Reading tables and formulas
    "Table",
    "Role",
    "Groups",
    "Formula",
    "Design",
    "with_level",
    "as_labels",
    "as_numbers",
    "positions_of",
    "distinct_rows",
    "date_readings",
    "hours_of_day",
    # Recognising headings
    "heading_words",
    "heading_stem",
    "is_called",
    "names_a_kind",
    "names_a_place",
    "steps_left_out",
    "unmeasured",
    # Checking keywords
    "choose",
    "constant",
    "switch",
    "significance",
    "measured",
    "Uncertain",
    # Capture probability and expansion
    "Capture",
    "Expansion",
    "logistic_results",
    "covariate_ranges",
    # Variances and resampling
    "Covariance",
    "jacobian",
    "complex_step",
    "signed_root",
    "normal_draws",
    "redrawn_units",
    "replicates_of",
    "Refitted",
    # Limits and tests
    "Moments",
    "normal_quantile",
    "t_quantile",
    "satterthwaite",
    "log_limits",
    "patchy_limits",
    "Hypothesis",
    "Likelihood",
    # Searching on arrays
    "find_maximum",
    "Maximum",
    "Curvature",
    "profile_limits",
    "SizeProfile",
    "maximise",
    "maximise_smooth",
    "Optimum",
    "root_above",
    "whitening",
    "runaway_rows",
    # Messages
    "warn",
    "silenced",
    "listing",
    "suggestion",
    # The other hooks
    "Interval",
    "Curve",
    "Shape",
    "Memory",
]
