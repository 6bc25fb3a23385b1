"""Results as plain values that any JSON writer accepts."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fishmod.results.view import View
from fishmod.tables.groups import label_rows, label_text


def to_dict(view: View, alpha: float, method: str | None) -> dict[str, Any]:
    record = view.record
    rows, total = view.rows(alpha, method), view.total_row(alpha, method)
    whole = {} if total is None else total.frame.iloc[0].to_dict()
    components = view.components()
    content = {
        "estimator": record.estimator,
        "formula": record.formula,
        "method": record.method,
        "steps": record.steps,
        **{name: whole.get(name) for name in ("estimate", "se", "cv", "lower", "upper")},
        "alpha": alpha,
        "interval_method": None if total is None else total.method,
        "groups": _records(rows.frame),
        "group_interval_method": rows.method,
        "variance_components": _records(components) if total is None else components.to_dict(),
        "bootstrap": view.bootstrap(),
        **{name: getattr(record.likelihood, name, None) for name in ("llf", "aic", "aicc")},
        "auxiliary": {
            name: {"estimate": v, "se": se} for name, (v, se) in record.auxiliary.items()
        },
        "tests": {name: asdict(test) for name, test in record.tests.items()},
        "tables": {name: _records(table) for name, table in view.tables().items()},
        "capture": None if record.capture is None else record.capture.to_dict(alpha),
        "data": record.facts,
        "roles": record.roles,
        "reading": {
            name: {"rows": each.rows, "unused": each.unused}
            for name, each in record.readings.items()
        },
        "notes": record.notes,
        "diagnostics": [asdict(diagnostic) for diagnostic in view.diagnostics],
    }
    return _plain(content)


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
