"""formulaic's ``cr``, ``cc`` and ``standardize``, taught that a row may stand for many animals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.formula.arguments import truth, whole
from fishmod.formula.bases import MAX_DF
from fishmod.formula.memory import Memory
from fishmod.formula.values import check_size, numeric

# Before any constraint. With fewer, formulaic's cr fails and its cc has a kink.
_FEWEST_COLUMNS = 3
_EXTRAPOLATIONS = ("extend", "clip", "zero", "na", "raise")


@dataclass(frozen=True)
class CubicSpline:
    """A cubic regression spline, natural or cyclic, as a formula function."""

    cyclic: bool

    def __call__(
        self,
        x: Any,
        df: float | None = None,
        knots: Any = None,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
        *,
        constraints: Any = "center",
        extrapolation: str = "extend",
        memory: Memory,
    ) -> Array:
        """It is centred unless the design finds that it need not be; see ``centring``."""
        x = numeric(x)
        if x.ndim != 1 or not np.isfinite(x).all():
            raise ValueError("it takes one column of finite numbers")
        if extrapolation not in _EXTRAPOLATIONS:
            raise ValueError(f"extrapolation must be one of {', '.join(_EXTRAPOLATIONS)}")
        given = {"lower_bound": lower_bound, "upper_bound": upper_bound}
        settings: dict[str, Any] = {k: float(end) for k, end in given.items() if end is not None}
        if knots is not None:
            settings["knots"] = np.atleast_1d(numeric(knots))
        learned = memory.once(
            lambda: self._learn(x, memory.freq, df, settings, constraints, extrapolation)
        )
        check_size(len(x), len(learned["knots"]) + 1)
        low, high = learned["lower_bound"], learned["upper_bound"]
        wraps = self.cyclic and extrapolation == "extend" and None in given.values()
        if wraps and np.any(((x < low) | (x > high)) & (memory.freq > 0)):
            message = (
                f"cc() is used outside {low:g} to {high:g}, the range of the fitted data, which it "
                "takes for one whole cycle. State the cycle with lower_bound= and upper_bound=."
            )
            memory.diagnostics.append(Diagnostic("spline_extrapolation", message))
        return self._basis(x, {}, **learned, extrapolation=extrapolation)

    def _learn(
        self,
        x: Array,
        freq: Array,
        df: float | None,
        settings: dict[str, Any],
        constraints: Any,
        extrapolation: str,
    ) -> dict[str, Any]:
        """formulaic puts its knots among the distinct values, so only the centre needs weights."""
        distinct, which = np.unique(x[freq > 0], return_inverse=True)
        is_centred = isinstance(constraints, str)
        if is_centred and constraints not in ("center", "centre"):
            raise ValueError("constraints must be 'center', NULL or a matrix")
        matrix = None
        if not (is_centred or constraints is None or constraints is False):
            matrix = np.atleast_2d(numeric(constraints))
        lost = int(is_centred) if matrix is None else len(matrix)
        width = self._free_columns(df, settings.get("knots"), lost, len(distinct))
        if df is not None:
            settings = {**settings, "df": width}
        state: dict[str, Any] = {}
        beyond = "clip" if extrapolation == "clip" else "extend"
        free = self._basis(distinct, state, **settings, extrapolation=beyond)
        low, *inner, high = state["knots"]
        if self.cyclic:
            self._require_values(width, len(np.unique((distinct - low) % (high - low))))
        if is_centred:
            matrix = np.average(free, axis=0, weights=np.bincount(which, freq[freq > 0]))[None]
        return {"knots": inner, "lower_bound": low, "upper_bound": high, "constraints": matrix}

    def _free_columns(self, df: float | None, knots: Any, lost: int, values: int) -> int:
        """The columns before any is lost to a constraint; ``df`` counts those after."""
        if (df is None) == (knots is None):
            raise ValueError("it needs either df= or knots=")
        if df is not None:
            width = whole("df", df, max(_FEWEST_COLUMNS - lost, 1), MAX_DF) + lost
        else:
            width = len(np.unique(knots)) + (1 if self.cyclic else 2)
            if width < _FEWEST_COLUMNS:
                raise ValueError("cr() needs 1 or more different knots, and cc() 2 or more")
        self._require_values(width, values)
        check_size(values, width)
        return width

    @staticmethod
    def _require_values(needed: int, values: int) -> None:
        if values < needed:
            raise ValueError(
                f"it needs {needed} distinct values, and the data have {values}. Lower df, or "
                "give fewer knots"
            )

    def _basis(self, x: Array, state: dict[str, Any], **settings: Any) -> Array:
        from formulaic.transforms import cyclic_cubic_spline, natural_cubic_spline

        spline = cyclic_cubic_spline if self.cyclic else natural_cubic_spline
        return np.column_stack(list(spline(x, **settings, _state=state).values()))


def standardize(
    x: Any, center: bool = True, rescale: bool = True, ddof: float = 0, *, memory: Memory
) -> Array:
    """As ``scale``, but the divisor of the variance is n - ``ddof``."""
    from formulaic.transforms import TRANSFORMS

    x = numeric(x)

    def learn() -> tuple[Array, Array]:
        shift = np.zeros(x.shape[1:])
        if truth("center", center):
            shift = np.average(x, axis=0, weights=memory.freq)
        if not truth("rescale", rescale):
            return shift, np.ones(x.shape[1:])
        present = x[memory.freq > 0]
        if not np.all(np.ptp(present, axis=0) if center else np.abs(present).max(axis=0)):
            raise ValueError("it cannot scale values that do not vary")
        if not ddof < memory.freq.sum():
            raise ValueError("ddof must be less than the number of rows")
        return shift, np.sqrt(memory.freq @ (x - shift) ** 2 / (memory.freq.sum() - ddof))

    shift, spread = memory.once(learn)
    return TRANSFORMS["standardize"](x, center=shift, rescale=spread)
