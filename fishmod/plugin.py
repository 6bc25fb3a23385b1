"""Everything that a plugin may use. The bundled plugins import nothing else from the core."""

from fishmod.arrays import Array
from fishmod.capture.function.capture_function import covariate_ranges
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
from fishmod.inference.resampling import redrawn_units, replicates_of
from fishmod.inference.uncertain import Uncertain, measured
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.columns import runaway_rows, whitening
from fishmod.likelihood.curvature import Curvature
from fishmod.likelihood.derivatives import Derivatives
from fishmod.likelihood.fit import LikelihoodFit
from fishmod.likelihood.model import LikelihoodModel
from fishmod.likelihood.optimum import Optimum, maximise, maximise_smooth
from fishmod.likelihood.profiles import profile_limits, root_above
from fishmod.likelihood.search import Maximum, find_maximum
from fishmod.likelihood.sizes import SizeProfile
from fishmod.model import Example, Model
from fishmod.options import choose, constant, significance, switch
from fishmod.results.estimates import Estimates
from fishmod.results.expansion import Expansion
from fishmod.results.record import Likelihood
from fishmod.results.results import Results
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.groups import Groups, with_level
from fishmod.tables.headings import heading_words, is_called, names_a_kind, names_a_place
from fishmod.tables.histories import Histories
from fishmod.tables.labels import as_labels, positions_of
from fishmod.tables.numbered import heading_stem, steps_left_out
from fishmod.tables.numbers import as_numbers
from fishmod.tables.roles import Columns
from fishmod.tables.table import Table
from fishmod.tables.times import date_readings, hours_of_day

__all__ = [
    "Array",
    "Capture",
    "Cells",
    "Columns",
    "Covariance",
    "Curvature",
    "Curve",
    "DataError",
    "Declaration",
    "Derivatives",
    "Design",
    "Diagnostic",
    "Estimates",
    "EstimationError",
    "Example",
    "Expansion",
    "Formula",
    "FormulaError",
    "Groups",
    "Histories",
    "Hypothesis",
    "Interval",
    "Likelihood",
    "LikelihoodFit",
    "LikelihoodModel",
    "Maximum",
    "Memory",
    "Model",
    "Moments",
    "Optimum",
    "Results",
    "Role",
    "Shape",
    "SizeProfile",
    "Table",
    "Uncertain",
    "as_labels",
    "as_numbers",
    "choose",
    "complex_step",
    "constant",
    "covariate_ranges",
    "date_readings",
    "distinct_rows",
    "find_maximum",
    "heading_stem",
    "heading_words",
    "hookimpl",
    "hours_of_day",
    "is_called",
    "jacobian",
    "listing",
    "log_limits",
    "logistic_results",
    "maximise",
    "maximise_smooth",
    "measured",
    "names_a_kind",
    "names_a_place",
    "normal_draws",
    "normal_quantile",
    "patchy_limits",
    "positions_of",
    "profile_limits",
    "redrawn_units",
    "replicates_of",
    "root_above",
    "runaway_rows",
    "satterthwaite",
    "signed_root",
    "significance",
    "silenced",
    "steps_left_out",
    "suggestion",
    "switch",
    "t_quantile",
    "warn",
    "whitening",
    "with_level",
]
