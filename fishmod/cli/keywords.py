"""An estimator's keywords as options, and the words after an option as its value."""

import inspect
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fishmod.errors import DataError

_FILE = re.compile(r".*\.(csv|tsv|txt|inp|gz|(xls[xm]?|ods|zip)(#.+)?)", re.IGNORECASE)
_UNCERTAIN = re.compile(r"(.+?)\s*(?:\+-|\+/-|±)\s*(.+)")


@dataclass(frozen=True)
class Keyword:
    name: str
    annotation: str
    default: Any
    help: str

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def is_switch(self) -> bool:
        return self.annotation == "bool" or (not self.annotation and isinstance(self.default, bool))

    @property
    def is_table(self) -> bool:
        return re.fullmatch(r"[\w.]*DataFrame( \| None)?", self.annotation) is not None

    def value(self, text: str, read: Callable[[str], Any]) -> Any:
        if self.annotation in ("str", "str | None"):
            return text
        if self.name == "columns":
            return _roles(text)
        if (
            self.is_table
            or _FILE.fullmatch(text)
            or ("DataFrame" in self.annotation and "=" not in text and Path(text).is_file())
        ):
            return read(text)
        if "~" in text[1:] or (text.startswith("~") and self.name == "split"):  # a formula
            return text
        value = literal(text)
        listed = self.annotation.removeprefix("collections.abc.").startswith("Sequence")
        return [value] if listed and not isinstance(value, list) else value


def _roles(text: str) -> dict[str, Any]:
    """``haul=Tow,survey=year,quarter``: names without a role are more columns of the survey."""
    listed = re.search(r"(?:^|,)\s*survey=((?:[^,=]*,)+[^,=]*)(?=,[^,]*=|$)", text)
    if listed:
        text = text[: listed.start(1)] + text[listed.end(1) :]
    if not isinstance(roles := literal(text), dict):
        raise DataError(f"--columns maps roles to columns, as in haul=Tow, not {text!r}.")
    if listed:
        roles["survey"] = [name.strip() for name in listed[1].split(",") if name.strip()]
    return roles


def keywords_of(function: Callable[..., Any]) -> Iterator[Keyword]:
    """Those that can be written on a command line, with the help that the docstring gives."""
    described = _descriptions(inspect.getdoc(function) or "")
    for name, each in inspect.signature(function).parameters.items():
        annotation = each.annotation
        if not isinstance(annotation, str):
            annotation = "" if annotation is each.empty else inspect.formatannotation(annotation)
        starred = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if not (
            starred or name in ("self", "formula", "data", "context") or "Callable" in annotation
        ):
            yield Keyword(name, annotation, each.default, described.get(name, ""))


def _descriptions(docstring: str) -> dict[str, str]:
    entries = re.findall(r"^(\w+(?:, \w+)*)(?: :.*)?\n((?: +.*\n?)+)", docstring, re.MULTILINE)
    return {
        name: " ".join(text.replace("``", "").split())
        for names, text in entries
        for name in names.split(", ")
    }


def literal(text: str) -> Any:
    """``0.5``, ``0.5+-0.1``, ``a,b``, ``key=value,key=value``, ``none``, JSON, or plain text."""
    text = text.strip()
    if text.startswith(("{", "[")):
        try:
            return json.loads(text)
        except (ValueError, RecursionError) as error:
            raise DataError(f"{text[:60]!r} is not valid JSON: {error}.") from error
    items = text.split(",")
    if all("=" in item for item in items):
        pairs = [(key.strip(), value) for key, _, value in (i.partition("=") for i in items)]
        if twice := [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]:
            raise DataError(f"{text[:60]!r} gives {twice[0]!r} more than once.")
        return {key: _single(value) for key, value in pairs}
    return list(map(_single, items)) if len(items) > 1 else _single(text)


def _single(text: str) -> Any:
    from fishmod.inference.uncertain import Uncertain

    text, words = text.strip(), {"none": None, "": None, "true": True, "false": False}
    if text.casefold() in words:
        return words[text.casefold()]
    pair = _UNCERTAIN.fullmatch(text)
    try:
        if pair:
            value, se = float(pair[1]), float(pair[2])
        else:
            return int(text) if re.fullmatch(r"-?\d+", text) else float(text)
    except ValueError:
        return text
    return Uncertain(value, se)
