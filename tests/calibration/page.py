"""The stored figures of each study, and the tables and the chart that the manual makes of them."""

import json
import re
from pathlib import Path

import numpy as np

import designs  # noqa: F401 - importing them registers the studies
from scoring import STUDIES, TARGET, false_alarms, share_warned, verdict

SCORES = Path(__file__).with_name("scores")
PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"
CHART = PAGE.with_name("coverage.png")


def names():
    return sorted(STUDIES, key=lambda name: STUDIES[name].estimator)


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    return round(value, 4) if isinstance(value, float) else value


def stored():
    files = sorted(SCORES.glob("*.json"))
    return {k: v for path in files for k, v in json.loads(path.read_text("utf-8")).items()}


def store(name, score):
    estimator = STUDIES[name].estimator
    scores = stored() | {name: rounded(score)}
    own = [each for each in names() if STUDIES[each].estimator == estimator and each in scores]
    lines = ",\n".join(f"{json.dumps(each)}: {json.dumps(scores[each])}" for each in own)
    (SCORES / f"{estimator}.json").write_text("{\n" + lines + "\n}\n", "utf-8")


def _table(header, rows):
    rule = ["---", *("--:" for _ in header[1:])]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])


def _misses(scores):
    rows = []
    for name in names():
        study, score = STUDIES[name], scores[name]
        if (judged := verdict(study, scores)) == "met":
            continue
        flags = ", ".join(f"`{code}`" for code in study.flags) or "none"
        warned = ["", ""]
        if study.flags:
            shares = share_warned(score, study.flags), false_alarms(study, scores)
            warned = [f"{share:.0%}" for share in shares]
        rows.append(
            [name, f"{score['bias']:+.0%}", f"{score['coverage']:.1%}", flags, *warned, judged]
        )
    header = ["Study", "bias", "coverage", "diagnostic", "warned", "false alarms", "verdict"]
    return _table(header, rows)


def _times_as_wide(score):
    unbounded = np.isinf(score["width"])
    return "often unbounded" if unbounded else f"{score['width'] / score['old width']:.2f}"


def _comparisons(scores):
    rows = [
        [
            name,
            f"{score['coverage']:.1%}",
            f"`{STUDIES[name].before}`",
            f"{score['old coverage']:.1%}",
            _times_as_wide(score),
        ]
        for name in names()
        if STUDIES[name].before and (score := scores[name])
    ]
    return _table(["Study", "default", "other interval", "its coverage", "width over its"], rows)


def _all(scores):
    rows = [
        [
            name + " (field)" * STUDIES[name].field,
            str(score["replicates"]),
            f"{score['bias']:+.1%}",
            f"{score['se ratio']:.2f}",
            f"{score['coverage']:.1%}",
            f"{score['width']:.2f}",
            f"{share_warned(score):.0%}",
            f"{score['not finite'] + score['refused']:.1%}",
            verdict(STUDIES[name], scores),
        ]
        for name in names()
        if (score := scores[name])
    ]
    header = ["Study", "replicates", "bias", "se ratio", "coverage", "width", "warned", "failed"]
    return _table([*header, "verdict"], rows)


def text():
    """The page, with the table that follows each marker made anew."""
    scores, page = stored(), PAGE.read_text(encoding="utf-8")
    for marker, make in (("misses", _misses), ("comparisons", _comparisons), ("all", _all)):
        pattern = rf"(<!-- {marker} -->\n\n)(\|.*\n)*"
        page = re.sub(pattern, lambda found, make=make: found[1] + make(scores), page)
    return page


def _draw(scores):
    from matplotlib import pyplot

    estimators = sorted({study.estimator for study in STUDIES.values()})
    figure, ax = pyplot.subplots(figsize=(8, 7.5), layout="constrained")
    ax.axvspan(*(100 * np.array(TARGET)), color="0.9", label="target for sound studies")
    floor, kinds = 70, {}
    for name, study in STUDIES.items():
        judged = verdict(study, scores)
        kind = "sound study" if not study.field else "field conditions"
        kind = {"met": kind, "WIDE": kind, "warns": "misses, and warns"}.get(judged, "misses")
        place = max(100 * scores[name]["coverage"], floor), estimators.index(study.estimator)
        kinds.setdefault(kind, []).append(place)
    for kind, marker, colour in (
        ("sound study", "o", "C0"),
        ("field conditions", "D", "C2"),
        ("misses, and warns", "s", "C1"),
        ("misses", "X", "C3"),
    ):
        if kind in kinds:
            ax.scatter(*np.transpose(kinds[kind]), 26, colour, marker, alpha=0.75, label=kind)
    ax.set_yticks(range(len(estimators)), estimators)
    ax.set_xticks(range(floor, 101, 5), [f"{floor} or less", *range(floor + 5, 101, 5)])
    ax.set(xlabel="Per cent of simulated studies whose 95% limits hold the truth", xlim=(69, 100.5))
    ax.set_ylim(len(estimators) - 0.4, -0.6)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(CHART, dpi=100)


def write():
    PAGE.write_text(text(), encoding="utf-8")
    _draw(stored())
