"""What a report says of a river's passage, or of a lake's abundance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fishmod.plugin import WriteUp
from fishmod_acoustic.patchy_write_up import ALLOWANCE, LOG_T
from fishmod_acoustic.products.write_up import OF_PAIRS

_TIME = {
    "width": "a trace's width divided by the paper speed",
    "echoes": "a trace's echoes divided by the ping rate",
    "seconds": "as measured",
}
_LAKE_EQUATIONS = {"width": "eq. 3.49", "echoes": "eq. 3.47", "seconds": "eqs. 3.47 and 3.49"}
_CONSTANTS = {"width": "paper speed", "echoes": "ping rate"}
_BIASES = {
    "boat_speed": "the fish's speed and heading (the middle of the bounds in eq. 3.29)",
    "speed_selection": "the excess of fast fish at anchor (fishmod's own formula)",
    "short_traces": "the loss of the briefest traces (fishmod's own formula)",
}
_OF_TRACES = {
    "Each fish in the beam left one trace, which could be told from noise and from others.": [
        "narrow_traces"
    ],
    "The traces measured were typical of the fish counted, the rare brief ones included.": [
        "few_traces"
    ],
    "The beam was circular and reached every fish, and fish crossed it at uniform offsets.": [],
}


@dataclass(frozen=True)
class Layout:
    """What a fit's tables and options made of the calculation.

    ``parts`` are the days or strata that were added, and ``uncertain`` the factors with an error.
    ``pooled`` says that a sample of traces served several means, and ``split`` that the formula's
    groups divide a layer.
    """

    measure: str
    raw: bool
    layered: bool
    correlated: bool
    pooled: bool
    split: bool
    parts: Sequence[str]
    uncertain: Sequence[str]


def of_river(
    layout: Layout,
    *,
    shared_sections: bool,
    background: bool,
    share: bool,
    filled: bool,
    corrected: Mapping[str, float],
) -> WriteUp:
    parts = [{"stratum": "section"}.get(part, part) for part in layout.parts]
    sentences = [
        "Passage was estimated by the duration-in-beam method of Banneheka (1995, eq. 3.22) as "
        "N = Σ K cᵢ mᵢ with K = 2H/π, where H is the seconds to which the counts were expanded, "
        f"cᵢ the mean count per crossing in {_cell(layout, parts)}, and mᵢ the mean of 1/T over "
        f"the traces measured at anchor, T being the seconds in the beam, {_TIME[layout.measure]}.",
        *_variance(layout, "3.33", "crossing"),
    ]
    if shared_sections:
        sentences.append(
            "Sections that were counted on the same crossings were allowed to covary, which is "
            "fishmod's own addition."
        )
    elif "section" in parts:
        sentences.append("The counts of different sections were taken as independent.")
    sentences += _additions(background=background, share=share, filled=filled)
    if corrected:
        causes = (f"{size:+.1%} for {_BIASES[name]}" for name, size in corrected.items())
        sentences.append(
            "The estimate was divided by 1 + b for each of these relative biases b, which were "
            f"taken as exact: {'; '.join(causes)}."
        )
    return WriteUp(
        " ".join(sentences),
        assumptions=_river_assumptions(layout, background, share, filled, corrected),
        intervals=_intervals(layout, "crossing", background=background),
    )


def of_lake(layout: Layout, *, area_by_layer: bool) -> WriteUp:
    sentences = [
        "Abundance was estimated by the duration-in-beam method of Banneheka (1995, "
        f"{_LAKE_EQUATIONS[layout.measure]}) as N = Σ K cᵢ mᵢ with K = 2A/(πu), where A is the "
        "area, u the boat's speed, cᵢ the unweighted mean over transects of the fish counted per "
        f"unit of length in {_cell(layout, layout.parts)}, and mᵢ the mean of 1/T over the traces "
        f"measured, T being the seconds in the beam, {_TIME[layout.measure]}.",
        *_variance(layout, "3.50", "transect"),
    ]
    if area_by_layer:
        sentences.append("Each layer had its own area, where the source has one for the lake.")
    assumptions = {
        "The transects lay at random, and met the schools in proportion to their number.": [
            "patchy"
        ],
        "The table has every transect that was run, empty ones too.": ["absent_rows"],
        "Every part of the lake was sampled.": ["unsampled_strata"],
        "The boat kept a steady speed, and the fish were slow beside it and did not avoid it.": [],
        **_OF_TRACES,
        "Lengths, area and speed were in one unit, and times in seconds.": [
            "doubtful_units",
            "high_coverage",
        ],
        **_of_layers(layout, "transect"),
    }
    intervals = _intervals(layout, "transect", background=False)
    return WriteUp(" ".join(sentences), assumptions=assumptions, intervals=intervals)


def _cell(layout: Layout, parts: Sequence[str]) -> str:
    return "depth layer i" + (f" of one {' and '.join(parts)}" if parts else "")


def _variance(layout: Layout, equation: str, unit: str) -> list[str]:
    sentences = [] if layout.layered else ["The whole depth was one layer."]
    if not layout.raw:
        sentences.append("The means, variances and sample sizes were given as a summary.")
    sentences.append(
        f"The variance was Σ K² [mᵢ² v(cᵢ) + cᵢ² v(mᵢ) − v(cᵢ) v(mᵢ)] (eq. {equation}), where v "
        "is a sample's variance divided by its size."
    )
    if layout.layered and layout.correlated:
        sentences.append(
            f"Since one {unit} counts every layer, fishmod added the covariances of the layers' "
            "counts, which the source omits."
        )
    elif layout.layered:
        sentences.append("The layers' counts were taken as independent, as in the source.")
    if layout.split:
        sentences.append("Groups within a layer were expanded likewise, and allowed to covary.")
    if layout.pooled:
        sentences.append(
            "Counts that were expanded by one sample of traces shared its error, which is "
            "fishmod's own addition."
        )
    names = {"beam constant": _CONSTANTS.get(layout.measure, "")}
    if uncertain := [names.get(name, name) for name in layout.uncertain]:
        sentences.append(
            f"The error of the {' and the '.join(uncertain)} was added by the delta method."
        )
    together = f", with {unit}s that shared traces counted together" if layout.pooled else ""
    sentences.append(
        f"The degrees of freedom were the size of the smallest sample of {unit}s or traces "
        f"(section 4.3){together}."
    )
    return sentences


def _additions(*, background: bool, share: bool, filled: bool) -> list[str]:
    sentences = []
    if background:
        sentences.append(
            "A background of resident fish was subtracted from each cᵢ, and any error given for it "
            "was shared by all days, by fishmod's own formula."
        )
    if share:
        sentences.append(
            "The passage was multiplied by the species' share, and any error given for that was "
            "added as for a product of independent estimates (Goodman 1960)."
        )
    if filled:
        sentences.append(
            "Days without counts were interpolated linearly between the counted days on either "
            "side, with the error of a random walk whose step was estimated from how well each "
            "counted day was predicted by its neighbours; this is fishmod's own addition."
        )
    return sentences


def _of_layers(layout: Layout, unit: str) -> dict[str, list[str]]:
    independent = layout.layered and not layout.correlated
    return {f"The layers' counts on one {unit} did not rise together.": []} if independent else {}


def _river_assumptions(
    layout: Layout, background: bool, share: bool, filled: bool, corrected: Mapping[str, float]
) -> dict[str, list[str]]:
    moving = (
        "Fish did not avoid the boat, and had the speeds and headings used to correct the bias."
        if "boat_speed" in corrected
        else "Fish headed upstream, were slow beside the boat, and did not avoid it."
    )
    assumptions = {
        "The crossings were as good as random in time, and met pulses of fish in proportion.": [
            "patchy"
        ],
        "The table has every crossing and layer that was counted, empty ones too.": ["absent_rows"],
        "The gear and its settings were the same on the crossings and at anchor.": [],
        moving: [],
        **_OF_TRACES,
        "The duration and the times in the beam were in seconds.": ["doubtful_units"],
        **_of_layers(layout, "crossing"),
    }
    if "speed_selection" not in corrected:
        assumptions["The fish of a layer swam at about one speed."] = []
    if "day" in layout.parts:
        gaps = ["missing_days", "undated_days", "unsampled_strata", "run_cut_by_year"]
        assumptions["The estimate covers every day and section of the run."] = gaps
    if filled:
        assumptions["No peak of the run fell wholly within a gap."] = ["filled_days"]
    if background:
        assumptions["The resident fish were as many on every day."] = ["negative_passage"]
    if share:
        assumptions["The species' share was estimated apart from the counts."] = []
    return assumptions


def _intervals(layout: Layout, unit: str, *, background: bool) -> dict[str, str]:
    covary = layout.raw or background
    scaled = ", after fishmod scaled the counts' variances for any covariance" if covary else ""
    of_pairs = {
        name: words if name.startswith("delta") else words + scaled
        for name, words in OF_PAIRS.items()
    }
    whose = "those of all the fish counted, less the background: " if background else ""
    return of_pairs | {
        "patchy": (
            f"{whose}{LOG_T}, and with the upper limit raised as if the largest {unit} or the "
            f"briefest trace had been met once more, whichever added more {ALLOWANCE}"
        ),
        "short_trace": (
            f"{LOG_T}, and with the upper limit raised as if the briefest trace had been met once "
            "more (fishmod's own allowance, after Fay and Feuer 1997)"
        ),
    }
