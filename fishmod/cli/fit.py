"""``fishmod fit NAME``: the options of one estimator, and the steps from files to output."""

import argparse
import hashlib
import inspect
import io
import json
import re
import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from fishmod.cli.blocks import block_call
from fishmod.cli.keywords import Keyword, keywords_of, literal
from fishmod.cli.tables import tables_help
from fishmod.errors import DataError

_VALUES = """Values: a number; 0.017+-0.005 with its standard error; a list a,b; a mapping
haul=Tow,survey=none; JSON; or for a table, the name of a file or book.xlsx#sheet."""
_RESULTS: dict[str, dict[str, Any]] = {
    "--by": {"nargs": "+", "action": "extend", "metavar": "COLUMN", "help": "regroup the totals"},
    "--total": {"metavar": "COLUMN", "help": "sum this, such as weight, in place of counting"},
    "--bootstrap": {"type": int, "nargs": "?", "const": 999, "metavar": "N", "help": "replicates"},
    "--seed": {"type": int, "metavar": "N", "help": "for the random numbers"},
    "--jobs": {"type": int, "metavar": "N", "help": "processes; -1 for one per core"},
    "--level": {"type": float, "default": 0.95, "help": "of the limits (default: 0.95)"},
    "--interval": {"metavar": "METHOD", "help": "of the limits, in place of the default"},
    "--format": {"choices": ["text", "csv", "json", "html"], "default": "text"},
    "--plot": {"metavar": "FILE", "help": "save a plot as .png, .pdf or .svg"},
    "--plot-kind": {"metavar": "KIND", "help": "another plot that the fit offers"},
}
_BLOCK: dict[str, Any] = {
    "dest": "block",
    "type": block_call,
    "metavar": "NAME",
    "help": "show one of the fit's further results; it may be a call, 'NAME(keyword=value)'",
}
_REPORT: dict[str, Any] = {
    "dest": "report",
    "metavar": "FILE",
    "help": "write a page for a reviewer, as .html",
}
_FILES: dict[str, dict[str, Any]] = {
    "--encoding": {"help": "such as cp1250"},
    "--separator": {"type": lambda text: text.replace("\\t", "\t")},
    "--decimal": {"choices": [".", ","], "metavar": "MARK", "help": "a point or a comma"},
    "--day-first": {"action": argparse.BooleanOptionalAction},
    "--header": {"type": int, "metavar": "LINE", "help": "of FILE's headings"},
    "--sheet": {"help": "of FILE, if it is a workbook or a zip archive"},
    "--inp-groups": {"metavar": "NAMES", "help": "of FILE, if it is MARK's"},
    "--inp-covariates": {"metavar": "NAMES", "help": "likewise"},
}


class Parser(argparse.ArgumentParser):
    """One line for a mistake, no abbreviated options, and -42+-0.5 as a value."""

    estimator: Any = None

    def __init__(self, prog: str | None = None, **settings: Any) -> None:
        super().__init__(prog, **{**settings, "allow_abbrev": False})
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def format_help(self) -> str:
        return super().format_help() + tables_help(self.estimator)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fishmod: error: {message}. See {self.prog} --help.\n")


def run(cls: Any, words: list[str]) -> None:
    inputs, options = list(keywords_of(cls)), list(keywords_of(cls.fit))
    parser = _parser(cls, inputs, options)
    given = parser.parse_args(words)
    if not 0.5 <= given.level < 1:
        parser.error("--level must be from 0.5 to below 1, such as 0.95")
    if given.plot_kind and not given.plot:
        parser.error("--plot-kind needs --plot FILE")
    if _own_capture(inputs) and given.capture_data:
        parser.error(f"{cls.__name__} fits --capture to FILE itself, and takes no --capture-data")

    given.command = shlex.join(["fishmod", "fit", cls.__name__, *words])
    given.checksums = {}
    if given.report:
        from fishmod.presentation.report.page import checked_path

        checked_path(given.report)  # now, and not after a long bootstrap

    read = partial(_read, given)
    constants, settings = (
        _values(given, *pair, read) for pair in (("input", inputs), ("fit", options))
    )
    if any(each.name == "seed" for each in options) and given.seed is not None:
        settings["seed"] = given.seed
    build = cls
    if absent := [each.name for each in inputs if each.required and each.name not in constants]:
        build = getattr(cls, "from_summary", None)
        if build is None or not set(constants) <= {each.name for each in keywords_of(build)}:
            parser.error(f"{cls.__name__} needs {', '.join(map(_flag, absent))}")
    if not _own_capture(inputs) and _capture_is_fitted(given, constants, parser):
        constants["capture"] = _fitted_capture(given, read)
    names = {
        key: text and literal(text)
        for key, text in (("groups", given.inp_groups), ("covariates", given.inp_covariates))
    }
    data = read(given.file, header=given.header, sheet=given.sheet, **names)
    try:
        model = build(given.formula, data, **constants)
    except DataError as error:
        if not absent:
            raise
        raise DataError(
            f"Without {_flag(absent[0])}, FILE is read as a summary. {error}"
        ) from error
    _show(model.fit(**settings), given)


def _read(given: argparse.Namespace, path: str, **own: Any) -> Any:
    from fishmod.tables.files.reading import read_table

    shared = {
        name: getattr(given, name) for name in ("encoding", "separator", "decimal", "day_first")
    }
    if in_book := re.fullmatch(r"(.+\.(?:xls[xm]?|ods|zip))#(.+)", path, re.IGNORECASE):
        path, own["sheet"] = in_book.groups()
    source: Any = path
    if path == "-":
        source = io.BytesIO(sys.stdin.buffer.read()) if given.report else sys.stdin.buffer
    table = read_table(source, line_numbers=True, **shared, **own)
    if given.report and path == "-":
        given.checksums["on standard input"] = hashlib.sha256(source.getvalue()).hexdigest()
    elif given.report and Path(path).is_file():
        given.checksums[path] = hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return table


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parser(cls: Any, inputs: list[Keyword], options: list[Keyword]) -> Parser:
    name, docstring = cls.__name__, inspect.getdoc(cls) or ""
    parser = Parser(
        f"fishmod fit {name}",
        usage="%(prog)s FORMULA FILE [options]",
        description=docstring.partition("\n")[0].replace("%", "%%"),
        epilog=_VALUES,
    )
    parser.estimator = cls
    for key, label in (("formula", "FORMULA"), ("data", "FILE")):
        about = re.search(rf"^{key}\n((?: +.*\n?)+)", docstring, re.MULTILINE)
        text = about[1].replace("``", "").replace("%", "%%") if about else None
        parser.add_argument(label.lower(), metavar=label, help=text)
    taken = {"--help", *_RESULTS, *_FILES}
    for stage, title, keywords in (("input", "inputs", inputs), ("fit", "fitting", options)):
        group = parser.add_argument_group(title)
        for each in keywords:
            if (stage, each.name) == ("fit", "seed"):
                continue
            flag = _flag(f"{stage}_{each.name}" if _flag(each.name) in taken else each.name)
            taken.add(flag)
            group.add_argument(flag, dest=f"{stage}_{each.name}", **_form(each))
            if _own_capture([each]):  # unlisted, and there to be refused with a reason
                group.add_argument("--capture-data", help=argparse.SUPPRESS)
            elif each.name == "capture":
                group.add_argument(
                    "--capture-data", metavar="FILE", help="to fit --capture FORMULA"
                )
                group.add_argument("--capture-curve", default="logistic", metavar="CURVE")
                group.add_argument("--capture-split", metavar="SPLIT", help="for paired gear")
    for title, common in (("results", _RESULTS), ("reading files", _FILES)):
        group = parser.add_argument_group(title)
        for flag, form in common.items():
            group.add_argument(flag, **form)
        if common is _RESULTS:
            # An estimator with a keyword of this name keeps its option.
            group.add_argument("--results-block" if "--block" in taken else "--block", **_BLOCK)
            group.add_argument("--results-report" if "--report" in taken else "--report", **_REPORT)
            if "site" in getattr(cls, "roles", ()) and "--per" not in taken:
                group.add_argument("--per", metavar="COLUMN", help="densities, by the sites' area")
    return parser


def _form(keyword: Keyword) -> dict[str, Any]:
    """How argparse reads a keyword's option, and its help."""
    text = keyword.help
    if keyword.required:
        text += " Required."
    elif keyword.default not in (None, (), False):
        text += f" Default: {keyword.default}."
    form: dict[str, Any] = {"metavar": "FILE" if keyword.is_table else "VALUE"}
    if keyword.is_switch and keyword.default:
        form = {"action": argparse.BooleanOptionalAction}
    elif keyword.is_switch:
        form = {"action": "store_const", "const": True}
    elif keyword.name == "columns":
        form = {"nargs": "+", "action": "extend", "metavar": "ROLE=COLUMN"}
    elif keyword.default is False:
        form |= {"nargs": "?", "const": "true"}
    return {**form, "help": text.replace("%", "%%")}


def _values(
    given: argparse.Namespace, stage: str, keywords: list[Keyword], read: Callable[[str], Any]
) -> dict[str, Any]:
    values = {}
    for each in keywords:
        text = getattr(given, f"{stage}_{each.name}", None)
        text = ",".join(text) if isinstance(text, list) else text
        if text is not None:
            values[each.name] = text if isinstance(text, bool) else each.value(text, read)
    return values


def _own_capture(inputs: list[Keyword]) -> bool:
    """Whether ``capture=`` is a formula for the estimator's own data, and not a fitted model."""
    return any(k.name == "capture" and k.annotation in ("str", "str | None") for k in inputs)


def _capture_is_fitted(
    given: argparse.Namespace, constants: dict[str, Any], parser: Parser
) -> bool:
    formula = "~" in str(constants.get("capture"))
    if formula != bool(getattr(given, "capture_data", None)):
        parser.error("--capture FORMULA and --capture-data FILE need each other")
    if getattr(given, "capture_split", None) and not formula:
        parser.error("--capture-split needs --capture FORMULA and --capture-data FILE")
    return formula


def _fitted_capture(given: argparse.Namespace, read: Callable[[str], Any]) -> Any:
    from fishmod.capture.model import CaptureModel

    trials, split = read(given.capture_data), given.capture_split
    if split is not None and "~" not in split:
        split = literal(split)
    return CaptureModel(given.input_capture, trials, curve=given.capture_curve, split=split).fit()


def _show(res: Any, given: argparse.Namespace) -> None:
    if given.block:
        res = given.block.pick(res)
    if given.by or given.total:
        columns = [name.strip() for each in given.by or () for name in re.split("[,+]", each)]
        res = res.by(*columns, total=given.total)
    if getattr(given, "per", None):
        res = res.per(given.per)
    if given.bootstrap is not None:
        res = res.bootstrap(given.bootstrap, seed=given.seed, n_jobs=given.jobs)
    limits = {"alpha": round(1 - given.level, 12), "method": given.interval}
    if given.format == "json":
        text = json.dumps(res.to_dict(**limits), indent=2, allow_nan=False)
    elif given.format == "csv":
        from fishmod.presentation.export import flat_frame
        from fishmod.presentation.rendering import frame_as_csv

        text = frame_as_csv(flat_frame(res, **limits))
    else:
        summary = res.summary(**limits)
        head = '<!DOCTYPE html>\n<meta charset="utf-8">\n'
        text = head + summary.as_html() if given.format == "html" else summary.as_text()
    if given.plot:
        figure = res.plot(given.plot_kind, **limits).figure
        try:
            figure.savefig(given.plot, dpi=150)
        except (ValueError, RuntimeError) as error:
            raise DataError(f"Cannot save {given.plot}: {error}") from error
    if given.report:
        from fishmod.presentation.report import page

        if given.bootstrap is not None and given.seed is None:  # the one that was drawn
            given.command += f" --seed {res._resampling.entropy}"
        command = page.Command(given.command, given.checksums)
        page.write(res, given.report, None, limits["alpha"], given.interval, command)
    print(text.rstrip("\n"))
