"""The methods paragraph, and its references."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata

import numpy as np

from fishmod.presentation import contents
from fishmod.presentation.report import bibliography
from fishmod.presentation.report.estimates import Shown
from fishmod.results.base import BaseResults
from fishmod.results.origin import Average, origins_of
from fishmod.results.record import FitRecord
from fishmod.results.steps import Step
from fishmod.results.write_up import WriteUp

_LOG_NORMAL = "the estimate divided and multiplied by exp({} √log(1 + CV²))"
_T = "Student's t on the degrees of freedom of the variance"
INTERVALS = {
    "wald": "the estimate ± z standard errors, with z the normal quantile",
    "t": f"the estimate ± t standard errors, with {_T}",
    "lognormal": f"log-normal, {_LOG_NORMAL.format('z')} (Burnham et al. 1987)",
    "log_t": f"log-normal, {_LOG_NORMAL.format('t')}, with {_T} (Buckland et al. 2001)",
    "log_wald": "symmetric on the log scale, the estimate divided and multiplied by exp(z CV)",
    "logit": "symmetric on the logit scale",
    "log_unseen": "log-normal for the animals not seen, with those seen added back (Chao 1987)",
    "wong": "log-normal for the animals not seen, with the estimate as the mean (Wong 1996)",
    "wong_t": f"log-normal for the animals not seen (Wong 1996), with {_T}",
    "percentile": "percentiles of the bootstrap replicates (Davison and Hinkley 1997)",
    "profile": "those of the profile likelihood",
    "posterior": "quantiles of the posterior distribution",
    "carried": (
        "carried over from the limits of each part, by recovering variances from them as Zou and "
        "Donner (2008) do (in any sum, a part's skew counted by its share of the variance)"
    ),
    "patchy": (
        f"log-normal, with {_T} (Satterthwaite 1946), and with the upper limit raised by fishmod's "
        "own allowance for patchy counts"
    ),
}
_STEPS = {
    "ratio": "The ratio of {!r} to {!r} was taken, with the covariance of its two parts.",
    "difference": "The difference {!r} less {!r} was taken, with the covariance of the two.",
    "derive": "A function of the estimates was taken, with their covariance.",
    "per": "Each estimate was divided by the summed {!r} of its sites.",
}


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]


def write_ups(record: FitRecord) -> list[WriteUp]:
    """That of the fit, or those of the fits in an average."""
    return [origin.write_up() for origin in origins_of(record)] or [
        WriteUp(f"The estimates are from {record.estimator} ({record.method}).")
    ]


def methods(shown: Shown, blocks: Mapping[str, Shown], codes: Sequence[str]) -> Methods:
    """``blocks`` are the further results that the report shows, by the words for each.

    ``codes`` are those of the diagnostics, which a paper must not pass over.
    """
    res, record = shown.res, shown.res._record
    own = write_ups(record)
    # A regression that was fitted with the estimates has no origin of its own.
    separate = record.capture is not None and record.capture._record.origin is not None
    of_capture = write_ups(record.capture._record) if separate else []
    intervals = {k: v for each in of_capture for k, v in each.intervals.items()} | INTERVALS
    intervals |= {k: v for each in own for k, v in each.intervals.items()}
    # Only the estimator's words and ours are searched for citations, and not the user's labels.
    cited = [_once(own), *_averaging(record), _once(of_capture)]
    cited += [*_limits(shown, blocks, intervals), *_bootstrap(res)]
    sentences = [_once(own), *_formulas(record), *_averaging(record)]
    if separate:
        sentences += ["The probability of capture came from a separate model.", _once(of_capture)]
        sentences += _formulas(record.capture._record)
    sentences += [*map(_step, record.steps), *_bootstrap(res), *_limits(shown, blocks, intervals)]
    if shown.rows.raised or (shown.total is not None and shown.total.raised):
        sentences.append("Lower limits were raised, where needed, to the animals seen or to 0.")
    sentences.append(_software(list(dict.fromkeys(codes))))
    references = bibliography.references(" ".join(cited))
    references += [reference for each in (*own, *of_capture) for reference in each.references]
    references += _of_docstrings(record, " ".join(cited))
    return Methods(" ".join(filter(None, sentences)), sorted(set(references), key=str.casefold))


def _of_docstrings(record: FitRecord, text: str) -> list[str]:
    """For works that the bibliography lacks, what the estimator's own References has."""
    unknown = [key.split() for key in bibliography.cited(text) if key not in bibliography.entries()]
    return [
        reference
        for origin in origins_of(record)
        for reference in WriteUp._from_docstring(type(origin.model), "").references
        if any(words[0] in reference and words[-1] in reference for words in unknown)
    ]


def _software(codes: Sequence[str]) -> str:
    named = ", ".join(f"“{code}”" for code in codes)
    raised = f", which raised the diagnostic{'s' if len(codes) > 1 else ''} {named}"
    return f"The analysis used fishmod {metadata.version('fishmod')}{raised if codes else ''}."


def _once(parts: list[WriteUp]) -> str:
    """Their sentences, without those that an earlier fit has said."""
    texts = (" ".join(each.methods.split()) for each in parts)
    sentences = (one for text in texts for one in re.split(r"(?<=\.) (?=[A-Z][a-z ])", text))
    return " ".join(dict.fromkeys(sentences))


def _formulas(record: FitRecord) -> list[str]:
    if isinstance(record.origin, Average):
        labels = "; ".join(f"“{each.label}”" for each in record.origin.records)
        return [f"The models had the formulas {labels}."]
    further = [f"“{text}” for {name}" for name, text in record.formulas.items()]
    return [", with ".join([f"The formula was “{record.formula}”", *further]) + "."]


def _averaging(record: FitRecord) -> list[str]:
    if not isinstance(average := record.origin, Average):
        return []
    criterion = (
        "AICc (Hurvich and Tsai 1989)" if average.criterion == "aicc" else "AIC (Akaike 1973)"
    )
    return [
        f"The estimates of {len(average.records)} models were averaged with weights from "
        f"{criterion}, and the spread between them was added to the variance (Burnham and Anderson "
        "2004, eq. 4)."
    ]


def _step(step: Step) -> str:
    if step.method == "scale":
        (factor,) = step.arguments
        if factor.se:
            return f"The estimates were multiplied by {factor}, whose error was added to theirs."
        return f"The estimates, their errors and their limits were multiplied by {factor}."
    if step.method == "by":
        total = step.keywords.get("total")
        what = f"Totals of {total!r} were estimated" if total else "The estimates were totalled"
        by = f" by {' and '.join(step.arguments)}" if step.arguments else ""
        return f"{what}{by}, with the errors that groups share."
    return _STEPS.get(step.method, "").format(*step.arguments)


def _bootstrap(res: BaseResults) -> list[str]:
    if not (facts := contents.bootstrap_facts(res)):
        return []
    replicates = f"{facts['replicates']:,} bootstrap replicates (Davison and Hinkley 1997)"
    if not facts["resampled"]:
        replicates = f"{facts['replicates']:,} draws from the fitted covariance"
    failed = f", of which {facts['failed']:,} failed" if facts["failed"] else ""
    return [f"The variances reported are those of {replicates}{failed}."]


def _limits(
    shown: Shown, blocks: Mapping[str, Shown], intervals: Mapping[str, str]
) -> Iterator[str]:
    def words(method: str) -> str:
        return intervals.get(method, f"by the estimator's method {method!r}")

    if np.isnan([*shown.rows.lower, *shown.rows.upper]).all():
        yield "No limits could be given."
        return
    defaults = shown.rows.vector.rules.row_defaults
    yield f"The {shown.noun} were {words(shown.rows.method)}."
    said = {shown.rows.method}
    if defaults is not None and shown.rows.method in defaults:
        for method in sorted(set(defaults) - said):
            yield f"For some groups they were {words(method)}."
    if shown.total is not None and shown.total.method not in said:
        yield f"For the total they were {words(shown.total.method)}."
    for method in dict.fromkeys(block.rows.method for block in blocks.values()):
        names = [f"“{name}”" for name, block in blocks.items() if block.rows.method == method]
        if method not in said:
            yield f"For {' and '.join(names)} they were {words(method)}."
