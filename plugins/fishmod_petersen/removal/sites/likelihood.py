"""The likelihood of the passes, given each catch's sum (Huggins 1989; Millar et al. 2016).

A *kind* is the fish of one visit to a site that share all covariates. It is Huggins' unmarked
animal, with those not yet removed at risk. A site's random effect is sigma z, and is integrated
over *nodes* z; a model without one has a single node.

Arrays run over columns, passes, nodes and kinds, in that order, since the kinds are the many.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishmod.plugin import Array
from fishmod_petersen.huggins import likelihood as huggins

# The logit of a pass that was not fished: it catches nothing, and nothing underflows.
NOT_FISHED = -300.0


@dataclass(frozen=True, eq=False)
class Kinds:
    """The design of each kind on each pass. ``site`` numbers the units that have an effect."""

    x: Array  # whitened, and 0 where not fished
    offset: Array
    fished: Array
    site: Array

    def take(self, which: Array) -> "Kinds":
        parts = (np.take(each, which, axis=-1) for each in (self.x, self.offset, self.fished))
        x, offset, fished = parts
        return Kinds(x, offset, fished, self.site[which])

    def logits(self, params: Array, z: Array | None = None) -> Array:
        """Passes by nodes by kinds. With ``z``, nodes by sites, the last parameter is sigma."""
        fixed = (np.tensordot(params[: len(self.x)], self.x, 1) + self.offset)[:, None]
        return fixed if z is None else fixed + params[-1] * z[:, self.site]

    def by_params(self, by_logits: Array, z: Array | None) -> Array:
        """Derivatives by the logits as derivatives by the parameters; z is one more column."""
        by_beta = np.einsum("cjk,jqk->cqk", self.x, by_logits)
        if z is None:
            return by_beta
        return np.concatenate([by_beta, (by_logits.sum(axis=0) * z[:, self.site])[None]])


class Terms(NamedTuple):
    """Each kind's log-likelihood, with its derivatives by the logits.

    Minus the second derivatives are diag(``diagonal``) + ``outer`` p p'.
    """

    llf: Array
    residual: Array  # c - (R + u) p
    diagonal: Array  # (R + u) p q
    outer: Array  # -u / pi
    p: Array


@dataclass(frozen=True, eq=False)
class Catches:
    """The kinds that tell of capture, having fish and two passes, in the order of their sites."""

    kinds: Kinds
    catch: Array
    rows: Array  # the place of each among all the kinds
    sites: Array  # the number that each site has among all the sites

    @classmethod
    def of(cls, kinds: Kinds, catch: Array) -> "Catches":
        rows = np.flatnonzero(informative(kinds.fished, catch))
        rows = rows[np.argsort(kinds.site[rows], kind="stable")]
        sites, site = np.unique(kinds.site[rows], return_inverse=True)
        return cls(replace(kinds.take(rows), site=site), np.take(catch, rows, axis=1), rows, sites)

    @cached_property
    def _at_risk(self) -> Array:
        return np.cumsum(self.catch[::-1], axis=0)[::-1]

    @cached_property
    def _starts(self) -> Array:
        return np.flatnonzero(np.diff(self.kinds.site, prepend=-1))

    def by_site(self, by_kind: Array) -> Array:
        if len(self.sites) == len(self.rows):
            return by_kind
        return np.add.reduceat(by_kind, self._starts, axis=-1)

    def terms(self, params: Array, z: Array | None = None) -> Terms:
        logits = self.kinds.logits(params, z)
        passes, nodes, _ = shape = logits.shape
        at_risk, catch = np.tile(self._at_risk, nodes), np.tile(self.catch, nodes)
        each = huggins.loglike(logits.reshape(passes, -1).T, at_risk[0], at_risk.T, catch.T, passes)
        ((outer, p),) = each.outer
        return Terms(
            each.values.reshape(nodes, -1),
            each.slopes["capture"].T.reshape(shape),
            each.diagonal["capture"].T.reshape(shape),
            outer.reshape(nodes, -1),
            p["capture"].T.reshape(shape),
        )

    def fixed_objective(self, params: Array) -> tuple[float, Array, Array]:
        """The log-likelihood without a site effect, its score and its observed information."""
        terms = self.terms(params)
        score = np.tensordot(self.kinds.x, terms.residual[:, 0], 2)
        return terms.llf.sum(), score, self.information(terms, np.ones(terms.llf.shape), None)

    def information(self, terms: Terms, share: Array, z: Array | None) -> Array:
        """The kinds' information at each node, weighted by ``share`` and added up."""
        x, diagonal = self.kinds.x, terms.diagonal * share
        result = np.tensordot(x * diagonal.sum(axis=1), x, ((1, 2), (1, 2)))
        if z is not None:
            of_kinds = z[:, self.kinds.site]
            crossed = np.tensordot(x, (diagonal * of_kinds).sum(axis=1), 2)
            own = (diagonal.sum(axis=0) * of_kinds**2).sum()
            result = np.block([[result, crossed[:, None]], [crossed, own]])
        g = self.kinds.by_params(terms.p, z)
        return result + np.tensordot(g * (share * terms.outer), g, ((1, 2), (1, 2)))


def informative(fished: Array, catch: Array) -> Array:
    """The other kinds add exactly 0 to the log-likelihood."""
    return catch.any(axis=0) & (fished.sum(axis=0) > 1)


def chance_caught(logits: Array) -> tuple[Array, Array]:
    """P(caught on some pass), nodes by kinds; and its derivatives by the logits."""
    passes = len(logits)
    seen = huggins.chance_seen(logits.reshape(passes, -1).T, passes)
    return seen.values.reshape(logits.shape[1:]), seen.slopes["capture"].T.reshape(logits.shape)
