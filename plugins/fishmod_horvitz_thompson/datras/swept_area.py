"""The area that each haul swept: the distance towed times the spread of the wings or doors."""

from collections.abc import Mapping

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, Table, choose, constant, warn
from fishmod_horvitz_thompson.datras.fields import POSITIONS
from fishmod_horvitz_thompson.datras.records import above_zero, hauls_in_words

_NAUTICAL_MILE, _EARTH_RADIUS = 1852.0, 6_371_000.0  # m
_FILLABLE = ("distance", "wing_spread", "door_spread")
_EXAMPLE = "fill={'distance': 3500, 'wing_spread': 20, 'door_spread': 80}"


def checked_fill(fill: Mapping[str, float] | None) -> dict[str, float]:
    if fill is None:
        return {}
    if not isinstance(fill, Mapping):
        raise DataError(f"fill gives metres for what is missing, as in {_EXAMPLE}.")
    return {
        choose("fill", name, _FILLABLE): constant(f"fill[{name!r}]", metres, positive=True)
        for name, metres in fill.items()
    }


def position(hauls: Table, field: str) -> Array:
    """In degrees."""
    degrees = hauls.numbers(field, allow_missing=True)
    hauls.refuse(
        np.abs(degrees) > (90 if field.endswith("Lat") else 180),
        "this is no position in degrees",
        "A spreadsheet may have taken the file's decimal points for marks between thousands. Use "
        "the file that DATRAS sent.",
        column=field,
    )
    return degrees


def swept_areas(hauls: Table, fill: Mapping[str, float]) -> dict[str, Array]:
    """The columns from ``distance`` to ``filled``."""
    distance, source = _distances(hauls)
    metres = {
        "distance": distance,
        "wing_spread": above_zero(hauls, "WingSpread"),
        "door_spread": above_zero(hauls, "DoorSpread"),
    }
    filled = {name: np.isnan(metres[name]) & (name in fill) for name in _FILLABLE}
    for name, value in fill.items():
        metres[name][filled[name]] = value
    source[filled["distance"]] = "fill"
    if counts := _counted(hauls, filled):
        message = f"Values from fill= stand in for those that hauls lack: {counts}."
        warn(Diagnostic("missing_code", f"{message} The column 'filled' marks them."))
    if counts := _counted(hauls, {name: np.isnan(each) for name, each in metres.items()}):
        message = (
            f"Some swept areas are unknown, which TrawlSurvey refuses. Hauls lack: {counts}. Give "
            f"typical values in metres, as in {_EXAMPLE}. If only door spreads are missing, you "
            "can instead pass columns={'door_area': None} to TrawlSurvey."
        )
        warn(Diagnostic("missing_code", message))
    return {
        **metres,
        "wing_area": metres["distance"] * metres["wing_spread"] / 1e6,
        "door_area": metres["distance"] * metres["door_spread"] / 1e6,
        "distance_from": source,
        "filled": np.any(list(filled.values()), axis=0),
    }


def _distances(hauls: Table) -> tuple[Array, Array]:
    """From the first source that each haul has, with that source's name."""
    hours = above_zero(hauls, "HaulDur") / 60
    sources = {
        "recorded": above_zero(hauls, "Distance"),
        "speed": above_zero(hauls, "GroundSpeed") * _NAUTICAL_MILE * hours,
        "positions": _great_circle(*(np.radians(position(hauls, each)) for each in POSITIONS)),
    }
    distance, source = np.full(len(hauls), np.nan), np.full(len(hauls), np.nan, dtype=object)
    for name, metres in sources.items():
        taken = np.isnan(distance) & (metres > 0)
        distance[taken], source[taken] = metres[taken], name
    if counts := _counted(
        hauls, {f"from {name}": source == name for name in ("speed", "positions")}
    ):
        message = (
            f"Distances that were not recorded are worked out: {counts}. The column "
            "'distance_from' marks them."
        )
        warn(Diagnostic("missing_code", message))
    return distance, source


def _great_circle(north: Array, east: Array, end_north: Array, end_east: Array) -> Array:
    """By the haversine, which keeps its digits over a short tow."""
    across = np.cos(north) * np.cos(end_north) * np.sin((end_east - east) / 2) ** 2
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.sin((end_north - north) / 2) ** 2 + across))


def _counted(hauls: Table, kinds: Mapping[str, Array]) -> str:
    return "; ".join(
        f"{name} in {hauls_in_words(hauls, which)}" for name, which in kinds.items() if which.any()
    )
