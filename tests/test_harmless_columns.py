"""Agency tables carry dozens of columns that no estimate needs. They change and raise nothing."""

import warnings

import numpy as np
import pandas as pd
import pytest

import fishmod as fm


def harmless(rng, rows):
    def labels(*choices):
        return rng.choice(choices, rows)

    return {
        "id": np.arange(rows) + 1,
        "OBJECTID": rng.permutation(rows) + 5000,
        "record_no": rng.choice(10**6, rows, replace=False),
        "Unnamed: 0": np.arange(rows),
        "entered_by": labels("JM", "KL", "ab"),
        "observer": labels("Ann", "Bo"),
        "crew": np.sort(labels("red", "blue")),
        "vessel": "Petrel",
        "agency": "DFW",
        "project_code": 4417,
        "weather": labels("sun", "rain", "fog"),
        "comments": np.where(rng.random(rows) < 0.3, "net torn, mended", None),
        "empty": np.nan,
        "verified": rng.random(rows) < 0.5,
        "water_temp": rng.integers(4, 19, rows),
        "Temperature (C)": np.where(rng.random(rows) < 0.2, np.nan, rng.normal(9, 3, rows)),
        "air_temp": rng.choice([-9, -999, 3, 14], rows),
        "salinity": rng.uniform(0, 35, rows).round(1),
        "conductivity": rng.integers(40, 400, rows),
        "wind_speed": rng.integers(0, 25, rows),
        "cloud_cover": rng.integers(0, 9, rows),
        "latitude": rng.uniform(48, 49, rows).round(5),
        "longitude": rng.uniform(-124, -123, rows).round(5),
        "bottom_depth": rng.integers(20, 200, rows),
        "date_entered": pd.Timestamp("2024-11-01") + pd.to_timedelta(rng.integers(0, 9, rows), "D"),
        "photo": [f"IMG_{each}.jpg" for each in rng.integers(1000, 9999, rows)],
    }


def annotated(table, rng):
    extra = {name: each for name, each in harmless(rng, len(table)).items() if rng.random() < 0.6}
    wider = table.assign(**extra)
    # The order of a table's own columns may carry meaning, but the others can stand anywhere.
    places = np.append(np.arange(table.shape[1]), rng.uniform(-1, table.shape[1], len(extra)))
    return wider.iloc[:, np.argsort(places)]


def fitted(cls, study, change):
    inputs = {k: change(v) if isinstance(v, pd.DataFrame) else v for k, v in study.inputs.items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = cls(study.formula, change(study.data), **inputs).fit(**study.options)
    return res, [str(each.message) for each in caught]


@pytest.mark.parametrize("name", fm.estimators())
def test_harmless_columns_change_nothing_and_raise_nothing(name, rng):
    cls = getattr(fm, name)
    study = cls.example()
    plain, said = fitted(cls, study, lambda table: table)
    for _ in range(6):
        wider, said_too = fitted(cls, study, lambda table: annotated(table, rng))
        assert said_too == said
        pd.testing.assert_frame_equal(wider.summary_frame(), plain.summary_frame())
        assert wider.to_dict()["reading"]["data"]["unused"]
