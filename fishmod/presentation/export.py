"""Results as plain values that any JSON writer accepts."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fishmod.presentation import contents
from fishmod.results.base import BaseResults
from fishmod.results.record import CAPTURE
from fishmod.tables.groups import label_rows, label_text


def to_dict(res: BaseResults, alpha: float, method: str | None) -> dict[str, Any]:
    record = res._record
    blocks = {
        name: to_dict(block, alpha, contents.if_offered(block, method))
        for name, block in contents.blocks_of(res).items()
    }
    capture = None if record.capture is None else to_dict(record.capture, alpha, None)
    content = {
        "estimator": record.estimator,
        "formula": record.formula,
        "formulas": record.formulas,
        "method": record.method,
        "steps": record.calls,
        **_estimates(res, alpha, contents.main_method(res, method)),
        "bootstrap": contents.bootstrap_facts(res),
        **{name: getattr(record.likelihood, name, None) for name in ("llf", "aic", "aicc")},
        "dispersion": _dispersion(res),
        "auxiliary": res.auxiliary.to_dict("index"),
        "tests": {name: asdict(test) for name, test in record.tests.items()},
        "tables": {name: _records(table) for name, table in res.tables.items()},
        "capture": blocks.get(CAPTURE, capture),
        "blocks": blocks,
        "data": record.data_facts,
        "roles": record.roles,
        "reading": {
            name: {"rows": each.rows, "unused": each.unused}
            for name, each in record.readings.items()
        },
        "notes": record.notes,
        "diagnostics": [asdict(diagnostic) for diagnostic in res.diagnostics],
    }
    return _plain(content)


def flat_frame(res: BaseResults, alpha: float, method: str | None) -> pd.DataFrame:
    """The rows of ``params`` alone, so that a new block never changes the shape of a file."""
    return res.summary_frame(alpha, contents.main_method(res, method))


def _estimates(res: BaseResults, alpha: float, method: str | None) -> dict[str, Any]:
    groups = contents.group_limits(res, alpha, method)
    total = contents.total_limits(res, alpha, method)
    whole = {} if total is None else total.frame().iloc[0].to_dict()
    components = res.variance_components
    return {
        **{name: whole.get(name) for name in ("estimate", "se", "cv", "lower", "upper")},
        "alpha": alpha,
        "interval_method": None if total is None else total.method,
        "groups": _records(groups.frame()),
        "group_interval_method": groups.method,
        "variance_components": _records(components) if total is None else components.to_dict(),
    }


def _dispersion(res: BaseResults) -> float | tuple[float, ...] | None:
    """One number, or one for each experiment where they differ."""
    if res._record.likelihood is None:
        return None
    each = res._record.likelihood._dispersions
    return each[0] if len(each) == 1 else each


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    # Labels are nested, since a grouping column may itself be called "estimate" or "se".
    names = [name or "label" for name in frame.index.names]
    labels = label_rows(frame.index)
    return [
        {"labels": dict(zip(names, label, strict=True)), **row}
        for label, row in zip(labels, frame.to_dict("records"), strict=True)
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {label_text(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else label_text(value)
