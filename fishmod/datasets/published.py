"""Tables printed in Banneheka (1995) and Nyangoma (1991). Only the figures are reproduced."""

from __future__ import annotations

from importlib import resources

import pandas as pd


def _read(name: str) -> pd.DataFrame:
    with resources.files("fishmod.datasets").joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def load_mission() -> pd.DataFrame:
    """Echo-sounder counts of migrating salmon at Mission, Fraser River, on 31 August 1993.

    One row for each of three depth layers: ``layer``, ``depth_top_m``, ``depth_bottom_m``;
    ``n_transects`` crossings, with ``count_mean`` and ``count_var`` of the fish per crossing;
    ``n_targets`` traces measured at anchor, with ``recip_width_mean`` and ``recip_width_var`` of
    1 / width in mm. The paper speed was 0.478 mm/s.

    Source: collected by the Pacific Salmon Commission; Banneheka (1995), Table 3.1.
    """
    return _read("mission")


def load_sockeye() -> pd.DataFrame:
    """Sockeye tagged in 8 weeks and recovered dead on the spawning grounds in 9 weeks.

    One row per tagging ``stratum``, with the tags recovered in each recovery week and those
    ``unrecovered``. The last row, ``unmarked``, counts the untagged fish in each recovery sample.
    2,351 fish were tagged, 520 recovered, and 9,952 found untagged.

    Source: collected by Schaefer (1951) in British Columbia, retabulated by Darroch (1961);
    Banneheka (1995), Table 6.1.
    """
    return _read("sockeye")


def load_sockeye_4x4() -> pd.DataFrame:
    """``load_sockeye`` in Darroch's (1961) pooling to four strata each way.

    Source: collected by Schaefer (1951); Banneheka (1995), Table 6.2, whose first unmarked count,
    874, is corrected to the 847 that Table 6.1 gives.
    """
    return _read("sockeye_4x4")


def load_pink_salmon() -> pd.DataFrame:
    """Male pink salmon of the Fraser River, tagged in 6 weeks and recovered in 31 area-weeks.

    Laid out as ``load_sockeye``; the column ``a2w5`` is spawning area 2 in week 5. 19,194 fish
    were tagged, 920 recovered, and 235,494 found untagged. The stratified model fits it badly.

    Source: supplied by C. J. Schwarz; Banneheka (1995), Tables 6.6 and 6.7, which name neither
    the year nor the field agency.
    """
    return _read("pink_salmon")


def load_squirrels() -> pd.DataFrame:
    """Grey and fox squirrels trapped on 11 days at Waterloo Wildlife Experiment Station, Ohio.

    One row per ``occasion``: the number ``caught``, those among them ``recaptured``, and the
    number ``released``, which the table's marked totals show to be all of them.

    Source: collected by Nixon, Edwards and Eberhardt (1967); Nyangoma (1991), Table 4.3.
    """
    return _read("squirrels")


def load_squirrel_frequencies() -> pd.DataFrame:
    """The 72 squirrels of ``load_squirrels``: ``freq`` animals were caught ``captures`` times.

    Source: collected by Nixon, Edwards and Eberhardt (1967); Nyangoma (1991), Table 4.4.
    """
    return _read("squirrel_frequencies")
