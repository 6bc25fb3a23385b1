"""A model's functions of its rates, called and differentiated by the parameters.

Each row depends on its own linear predictors alone. So a function is differenced in those, for
all rows at once, and the design matrices carry the slopes to the parameters.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import FishmodError, listing, suggestion
from fishmod.likelihood import differences
from fishmod.likelihood.observations import Sample
from fishmod.likelihood.predictors import Term

LINEAR = "_link"
_VALUES_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Derivatives:
    """What a function may return in place of its values, to save their differencing.

    Each mapping is from a submodel's name to an array shaped like its rates, and each derivative
    is by the linear predictor. A submodel that is left out has derivatives of 0.

    Parameters
    ----------
    values
        One for each row.
    slopes
        The first derivatives.
    diagonal, outer
        For a log-likelihood, minus the second derivatives. For one row they are the diagonal
        matrix, plus ``weight * outer(vector, vector)`` for each ``(weight, vector)``.
    dense
        Further such terms, by pairs of submodels with cells, as rows by cells by cells. Give
        ``("a", "b")`` or ``("b", "a")``, and not both.
    """

    values: Array
    slopes: Mapping[str, Array]
    diagonal: Mapping[str, Array] = field(default_factory=dict)
    outer: Sequence[tuple[Array, Mapping[str, Array]]] = ()
    dense: Mapping[tuple[str, str], Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Rows:
    """One batch of a sample."""

    part: slice
    terms: Mapping[str, Term]
    observed: Mapping[str, Array]
    shared: Mapping[str, Any]

    @classmethod
    def of(cls, sample: Sample) -> Iterator[Rows]:
        for part, terms in sample.predictors.batches():
            observed = {name: values[part] for name, values in sample.observed.items()}
            yield cls(part, terms, observed, sample.shared)

    def __len__(self) -> int:
        return self.part.stop - self.part.start

    def some(self, rows: slice) -> Rows:
        start, stop, _ = rows.indices(len(self))
        return Rows(
            slice(self.part.start + start, self.part.start + stop),
            {name: term.part(rows) for name, term in self.terms.items()},
            {name: values[rows] for name, values in self.observed.items()},
            self.shared,
        )

    def carried(self, vector: Mapping[str, Array], width: int) -> Array:
        """From slopes by the predictors to slopes by the parameters, as parameters by rows."""
        slopes = np.zeros((width, len(self)))
        for name, values in vector.items():
            term = self.terms[name]
            slopes[term.own] = np.einsum("pmn,mn->pn", term.matrix, term.taken(values))
        return slopes


@dataclass(frozen=True, eq=False)
class RowFunction:
    """A function that receives what its parameters name: observations, rates or predictors."""

    function: Callable[..., Any]

    @cached_property
    def names(self) -> list[str]:
        parameters = inspect.signature(self.function).parameters.values()
        return [each.name for each in parameters if each.default is each.empty]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", "The function ").strip()

    def reads(self, submodel: str) -> bool:
        return submodel in self.names or submodel + LINEAR in self.names

    def at(self, params: Array, rows: Rows) -> Any:
        linear = {n: term.linear(params) for n, term in rows.terms.items() if self.reads(n)}
        return self._call(linear, rows.observed, rows)

    def _call(self, linear: Mapping[str, Array], observed: Mapping[str, Array], rows: Rows) -> Any:
        arguments = {**rows.shared, **observed}
        for name, values in linear.items():
            term = rows.terms[name]
            arguments[name + LINEAR] = term.shown(values)
            if name in self.names:
                arguments[name] = term.shown(term.link.rate(values))
        for name in (name for name in self.names if name not in arguments):
            known = [*rows.terms, *observed, *rows.shared]
            raise FishmodError(
                f"{self.name}() asks for {name!r}.{suggestion(name, known)} It can "
                f"have: {listing(known, 30)}; and each submodel's predictor, as <name>{LINEAR}."
            )
        return self.function(**{name: arguments[name] for name in self.names})

    def values(self, params: Array, sample: Sample) -> Array:
        """For every row."""
        return np.concatenate([self.of_rows(params, rows) for rows in Rows.of(sample)])

    def of_rows(self, params: Array, rows: Rows) -> Array:
        answer = self.at(params, rows)
        return np.asarray(answer.values if isinstance(answer, Derivatives) else answer)

    def gradients(self, params: Array, sample: Sample) -> tuple[Array, Array]:
        """The values, and their slopes with the parameters as a last axis."""
        parts = list(self.gradients_in_batches(params, sample))
        return np.concatenate([v for v, _ in parts]), np.concatenate([g for _, g in parts])

    def gradients_in_batches(self, params: Array, sample: Sample) -> Iterator[tuple[Array, Array]]:
        for rows in Rows.of(sample):
            answer = self.at(params, rows)
            if isinstance(answer, Derivatives):
                yield answer.values, rows.carried(answer.slopes, len(params)).T
                continue
            for _, values, loadings in self.on_stencil(params, rows, second=False):
                slopes = differences.slopes(values, loadings.shape[1])
                yield values[..., 0], np.einsum("n...m,nmp->n...p", slopes, loadings)

    def on_stencil(
        self, params: Array, rows: Rows, *, second: bool
    ) -> Iterator[tuple[slice, Array, Array]]:
        """For a few rows at a time: their place; their values, with the stencil as the last axis;
        and how each move of the stencil loads on the parameters, as rows by moves by parameters.
        """
        terms = [term for name, term in rows.terms.items() if self.reads(name)]
        stencil = differences.stencil(sum(min(term.matrix.shape[:2]) for term in terms), second)
        cells = sum(len(term.offset) for term in terms)
        size = max(1, _VALUES_AT_ONCE // (len(stencil) * max(cells, 1)))
        for start in range(0, len(rows), size):
            some = rows.some(slice(start, start + size))
            yield some.part, *self._shifted(params, some, stencil)

    def _shifted(self, params: Array, rows: Rows, stencil: Array) -> tuple[Array, Array]:
        """Every point of the stencil is one more copy of the rows, so that one call serves."""
        points, linear = len(stencil), {}
        loadings, done = np.zeros((len(rows), stencil.shape[1], len(params))), 0
        for name, term in rows.terms.items():
            if self.reads(name):
                shifts, by_parameter = _moves(term)
                own = slice(done, done + len(shifts))
                moved = np.einsum("kj,jmn->mkn", stencil[:, own], shifts)
                linear[name] = (term.linear(params)[:, None] + moved).reshape(len(moved), -1)
                loadings[:, own, term.own], done = by_parameter, own.stop
        copies = np.tile(np.arange(len(rows)), points)
        observed = {n: each[copies] for n, each in rows.observed.items() if n in self.names}
        values = np.asarray(self._call(linear, observed, rows), dtype=float)
        if values.shape[:1] != copies.shape:
            raise FishmodError(f"{self.name}() must return one row for each row that it is given.")
        return np.moveaxis(values.reshape(points, len(rows), *values.shape[1:]), 0, -1), loadings


def _moves(term: Term) -> tuple[Array, Array]:
    """A move for each cell or for each parameter, whichever are fewer; none is larger than 1.

    Returns the moves, as moves by cells by rows, and their loadings on the parameters.
    """
    columns, cells, rows = term.matrix.shape
    if cells <= columns:
        return np.broadcast_to(np.eye(cells)[..., None], (cells, cells, rows)), term.matrix.T
    size = np.maximum(np.abs(term.matrix).max(axis=1), 1e-12)
    return term.matrix / size[:, None], size.T[:, None] * np.eye(columns)
