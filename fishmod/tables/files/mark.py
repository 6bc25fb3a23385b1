"""Program MARK's .inp files: a history, a frequency per group, covariates, and a semicolon."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, warn

Names = Sequence[str] | int | None
Statement = tuple[int, str]  # its line, and its text without the semicolon

_EXAMPLE = "groups=['male', 'female'] and covariates=['length']"


@dataclass
class Preamble:
    """What the file's own statements say of its columns."""

    labels: dict[int, str] = field(default_factory=dict)
    groups: int | None = None
    covariates: list[str] | None = None

    def takes(self, text: str) -> bool:
        """Notes a statement, or returns False for a record."""
        if label := re.fullmatch(r"(?is)glabel\s*\(\s*([1-9]\d{0,3})\s*\)\s*=([^\n]*)", text):
            self.labels[int(label[1])] = label[2].strip().strip("'\"")
        elif names := re.fullmatch(r"(?is)icovariates\b\s*=?(.*)", text):
            self.covariates = names[1].replace(",", " ").split()
        elif re.match(r"(?i)(proc|time\s+intervals?)\b", text):
            if count := re.search(r"(?i)chmatrix\b.*\bgroups\s*=\s*(\d{1,4})", text):
                self.groups = int(count[1])
        else:
            return False
        return True


def encounter_histories(text: str, groups: Names, covariates: Names) -> pd.DataFrame:
    """``history``, ``group`` if there are several, ``freq``, and the covariates.

    A negative frequency counts animals that were not released, and adds the column ``removed``.
    """
    preamble = Preamble()
    records = [each for each in _statements(text) if not preamble.takes(each[1])]
    lines, histories, numbers = _records(records)
    covariates = preamble.covariates if covariates is None else covariates
    labels, measures = _named("groups", groups, ""), _named("covariates", covariates, "covariate_")
    count = _group_count(
        numbers, len(labels) or preamble.groups, None if covariates is None else measures, preamble
    )
    if not labels or isinstance(groups, int):
        labels = [preamble.labels.get(i + 1) or str(i + 1) for i in range(count)]
    if covariates is None:
        measures = [f"covariate_{i + 1}" for i in range(numbers.shape[1] - count)]
    if {"history", "group", "freq"} & set(measures) or len(set(measures)) < len(measures):
        raise DataError("covariates need distinct names, other than history, group and freq.")
    freq = numbers[:, :count]
    _require_counts(freq, lines)
    record, group = np.nonzero(freq)
    columns = {"history": histories[record], "group": np.array(labels)[group]}
    columns["freq"] = np.abs(freq[record, group]).astype(np.int64)
    if (freq < 0).any():
        if "removed" in (name.casefold() for name in measures):
            raise DataError("negative frequencies make the column removed. Rename that covariate.")
        columns["removed"] = (freq[record, group] < 0).astype(np.int64)
    columns |= dict(zip(measures, numbers[record, count:].T, strict=True))
    frame = pd.DataFrame(columns, lines[record])
    return frame.drop(columns="group") if count == 1 else frame


def _named(keyword: str, given: Names, prefix: str) -> list[str]:
    if isinstance(given, int):
        if not 0 <= given <= 10_000:
            raise DataError(f"{keyword} must be names, or their number, not {given}.")
        return [f"{prefix}{i + 1}" for i in range(given)]
    return [] if given is None else [str(name) for name in np.ravel(given)]


def _require_counts(freq: Array, lines: Array) -> None:
    if (bad := ((freq % 1 != 0) | (np.abs(freq) > 2**53)).any(axis=1)).any():
        raise DataError(
            f"line {lines[np.argmax(bad)]} has a frequency that is not a count. If it is a "
            f"covariate, name every column, as in {_EXAMPLE}."
        )


def _statements(text: str) -> list[Statement]:
    plain, *commented = text.replace("\r", "").split("/*")
    pieces = [plain]
    for piece in commented:
        comment, closed, rest = piece.partition("*/")
        # The next comment's end would close it, and hide the records between them.
        if not closed and (piece is commented[-1] or ";" in comment):
            line = "".join(pieces).count("\n") + 1
            raise DataError(f"a comment opens with /* on line {line} and never closes.")
        pieces += [" " + "\n" * comment.count("\n"), rest]
    parts = "".join(pieces).split(";")
    statements, line = [], 1
    for part in parts:
        if part.strip():
            statements.append((line + part[: -len(part.lstrip())].count("\n"), part.strip()))
        line += part.count("\n")
    if parts[-1].strip():
        raise DataError(f"the record on line {statements[-1][0]} does not end with ';'.")
    return statements


def _records(records: list[Statement]) -> tuple[Array, Array, Array]:
    """Their lines, their histories, and the numbers that follow."""
    if not records:
        raise DataError("it holds no capture histories.")
    first = records[0][1].split()
    histories, numbers = [], []
    for line, text in records:
        history, *fields = text.split()
        if history.casefold().startswith("glabel"):
            raise DataError(
                f"line {line} should label a group as in glabel(1)=Males; with its ';'."
            )
        try:
            numbers.append([float(each) for each in fields])
        except ValueError as error:
            raise DataError(
                f"line {line}: only numbers may follow the history; {error}."
            ) from error
        if not np.isfinite(numbers[-1]).all():
            raise DataError(f"line {line}: only finite numbers may follow the history.")
        if _runs_on(text):
            raise DataError(f"line {line} runs on into the next record. Is a semicolon missing?")
        if not fields:
            raise DataError(f"line {line} needs a space and a frequency after its history.")
        if len(history) != len(first[0]):
            raise DataError(
                f"the history on line {line} has {len(history)} occasions, and the first has "
                f"{len(first[0])}."
            )
        if len(fields) != len(first) - 1:
            raise DataError(
                f"line {line} has {len(fields)} numbers after its history, and the first record "
                f"has {len(first) - 1}. Is a number or a semicolon missing?"
            )
        histories.append(history)
    return np.array([line for line, _ in records]), np.array(histories), np.array(numbers)


def _runs_on(record: str) -> bool:
    """Whether its second line is another record. A frequency may have leading zeros too."""
    lines = [line.split() for line in record.split("\n") if line.strip()]
    if len(lines) < 2 or not len(lines[0]) == len(lines[1]) > 1:
        return False
    return len(lines[1][0]) == len(lines[0][0]) and set(lines[1][0]) <= set("01" + lines[0][0])


def _group_count(
    numbers: Array, groups: int | None, covariates: list[str] | None, preamble: Preamble
) -> int:
    """How many of the numbers are frequencies, which the file itself need not say."""
    width, plain = numbers.shape[1], _plain_group_count(numbers)
    labelled = max(preamble.labels, default=0)
    if not groups and labelled and covariates is None:
        groups = max(labelled, plain or 0)
    if not groups and covariates is None:
        if plain is None:
            raise DataError(
                f"the {width} numbers after each history could be frequencies or covariates. "
                f"Name them all, as in {_EXAMPLE}."
            )
        return plain
    count = groups or width - len(covariates or ())
    if not 1 <= count <= width or (covariates is not None and count + len(covariates) != width):
        raise DataError(
            f"each record has {width} numbers, which groups= and covariates= must name: a "
            "frequency for each group, and then the covariates."
        )
    if not (groups and covariates is not None) and covariates != []:
        _doubt_partial_names(numbers, count, plain, labelled)
    return count


def _doubt_partial_names(numbers: Array, count: int, plain: int | None, labelled: int) -> None:
    """With only the groups or only the covariates named, the rest follow if none was forgotten."""
    width, freq = numbers.shape[1], numbers[:, :count]
    if count in (width, labelled):
        return
    # Where some animals were removed, a minus sign no longer shows a covariate.
    following = np.abs(numbers[:, count]) if (freq < 0).any() else numbers[:, count]
    whole = not np.any(following % 1) and following.min() >= 0
    shared = (np.count_nonzero(freq, axis=1) > 1).any()
    emptied = (~freq.any(axis=1) & (following > 0)).any()
    expected = labelled or plain
    too_many = expected and expected < count and (shared or labelled)
    if expected and (too_many or (expected > count and emptied)):
        raise DataError(
            f"the names make {count} of each record's {width} numbers frequencies, but it looks "
            f"as if {expected} are. Name them all, or count them: groups={expected}, "
            f"covariates={width - expected}. To insist, give groups={count}, "
            f"covariates={width - count}."
        )
    if (whole and emptied) or (shared and (freq != 0).all()):
        message = (
            f"{count} of each record's {width} numbers are read as frequencies, and the rest as "
            "covariates. Give both groups= and covariates= to confirm or correct this."
        )
        warn(Diagnostic("guessed_groups", message))


def _plain_group_count(numbers: Array) -> int | None:
    """The number of groups, where the numbers leave no doubt."""
    counts = int(np.cumprod((numbers % 1 == 0).all(axis=0)).sum())
    if counts <= 1:
        return 1
    occupied = np.cumsum(numbers[:, :counts] != 0, axis=1)
    (single,) = np.nonzero((occupied == 1).all(axis=0))
    if len(single) and single[-1] > 0:
        return int(single[-1]) + 1
    return 1 if len(numbers) > 2 and (np.abs(numbers[:, 0]) == 1).all() else None
