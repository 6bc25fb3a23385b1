"""Program MARK's .inp files: a history, a frequency per group, covariates, and a semicolon."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError

Names = Sequence[str] | int | None


def encounter_histories(text: str, groups: Names, covariates: Names) -> pd.DataFrame:
    """``history``, ``group`` if there are several, ``freq``, and the covariates."""
    lines, histories, numbers = _records(text)
    width = numbers.shape[1]
    labels, measures = _named("groups", groups, ""), _named("covariates", covariates, "covariate_")
    count = (
        len(labels)
        if labels
        else width - len(measures)
        if covariates is not None
        else _groups(numbers)
    )
    labels = labels or [str(i + 1) for i in range(count)]
    if covariates is None:
        measures = [f"covariate_{i + 1}" for i in range(width - count)]
    if count < 1 or count + len(measures) != width:
        raise DataError(
            f"each record has {width} numbers, which groups= and covariates= must name."
        )
    if {"history", "group", "freq"} & set(measures) or len(set(measures)) < len(measures):
        raise DataError("covariates need distinct names, other than history, group and freq.")
    freq = numbers[:, :count]
    if (bad := ((freq < 0) | (freq % 1 != 0) | (freq > 2**53)).any(axis=1)).any():
        raise DataError(
            f"line {lines[np.argmax(bad)]} has a frequency that is not a count. A negative one "
            "marks "
            "animals lost on capture, which need Schnabel's table of caught, recaptured and "
            "released."
        )
    record, group = np.nonzero(freq)
    columns = {"history": histories[record], "group": np.array(labels)[group]}
    columns["freq"] = freq[record, group].astype(np.int64)
    columns |= dict(zip(measures, numbers[record, count:].T, strict=True))
    return pd.DataFrame(columns, lines[record]).drop(columns=["group"] * (count == 1))


def _named(keyword: str, given: Names, prefix: str) -> list[str]:
    if isinstance(given, int):
        if not 0 <= given <= 10_000:
            raise DataError(f"{keyword} must be names, or their number, not {given}.")
        return [f"{prefix}{i + 1}" for i in range(given)]
    return [] if given is None else [str(name) for name in np.ravel(given)]


def _records(text: str) -> tuple[Array, Array, Array]:
    plain, *commented = text.split("/*")
    pieces = [plain]
    for piece in commented:
        comment, closed, rest = piece.partition("*/")
        # The next comment's end would close it, and hide the records between them.
        if not closed and (piece is commented[-1] or ";" in comment):
            line = "".join(pieces).count("\n") + 1
            raise DataError(f"a comment opens with /* on line {line} and never closes.")
        pieces += [" " + "\n" * comment.count("\n"), rest]
    *records, tail = "".join(pieces).split(";")
    lines, rows, line = [], list[list[str]](), 1
    for record in [*records, tail]:
        start = line + record[: len(record) - len(record.lstrip())].count("\n")
        line += record.count("\n")
        if fields := record.split():
            lines.append(start)
            rows.append(fields)
    if tail.strip() or not rows:
        raise DataError(f"the record on line {lines[-1] if lines else 1} does not end with ';'.")
    numbers = []
    for line, (history, *fields) in zip(lines, rows, strict=True):
        try:
            numbers.append([float(field) for field in fields])
        except ValueError as error:
            raise DataError(
                f"line {line}: only numbers may follow the history; {error}."
            ) from error
        alike = (len(history), len(fields)) == (len(rows[0][0]), len(rows[0]) - 1)
        # A history among the numbers is a second record, run on for want of a semicolon.
        run_on = any(
            re.fullmatch(r"0\d+", field) and len(field) == len(history) for field in fields
        )
        if not (alike and fields and np.isfinite(numbers[-1]).all()) or run_on:
            raise DataError(
                f"line {line} needs as many occasions and numbers as the first record, and a "
                "frequency. Is a semicolon missing?"
            )
    return np.array(lines), np.array([row[0] for row in rows]), np.array(numbers)


def _groups(numbers: Array) -> int:
    """The file does not say where frequencies end, so this accepts only what leaves no doubt."""
    counts = int(np.cumprod((numbers % 1 == 0).all(axis=0)).sum())
    if counts <= 1:
        return 1
    occupied = np.cumsum(numbers[:, :counts] != 0, axis=1)
    (single,) = np.nonzero((occupied == 1).all(axis=0))
    if len(single) and single[-1] > 0:
        return int(single[-1]) + 1
    if len(numbers) > 2 and (numbers[:, 0] == 1).all():
        return 1
    raise DataError(
        f"the {numbers.shape[1]} numbers after each history could be frequencies or covariates. "
        "Name them, as in groups=['male', 'female'] or covariates=['length']."
    )
