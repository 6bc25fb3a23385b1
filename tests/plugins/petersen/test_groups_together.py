"""Groups that are solved in one batch have the numbers that each has alone."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import root_above, silenced

CENSUS = "cbind(caught, recaptured, released)"
# Nothing caught, all caught at once, no depletion, a catch on the last pass only, and one pass.
AWKWARD_SITES = [[0, 0, 0], [14, 0, 0], [5, 6, 9], [0, 0, 4], [3, 8], [0, 2], [7]]
# No recaptures, one sample that holds every fish, an empty occasion, and one occasion.
AWKWARD_LAKES = [
    [(9, 0, 9), (7, 0, 7)],
    [(9, 0, 9), (4, 4, 4)],
    [(9, 0, 9), (0, 0, 0), (8, 3, 8)],
    [(9, 0, 9)],
]


def sites(rng, *, equal_effort):
    series = list(AWKWARD_SITES)
    for passes in [2, 3] * 10:
        shares = (p := rng.uniform(0.15, 0.8)) * (1 - p) ** np.arange(passes)
        series.append(rng.multinomial(int(rng.lognormal(4, 1.5)) + 2, [*shares, 0])[:-1])
    rows = [(i, j + 1, catch) for i, own in enumerate(series) for j, catch in enumerate(own)]
    table = pd.DataFrame(rows, columns=["site", "occasion", "catch"])
    return table if equal_effort else table.assign(effort=rng.uniform(0.8, 1.2, len(table)))


def lakes(rng):
    series = list(AWKWARD_LAKES)
    for occasions in rng.integers(2, 8, 12):
        marked, unmarked, kept, own = 0, int(rng.lognormal(6, 1)), rng.choice([1, 0.9]), []
        for _ in range(occasions):
            recaptured, new = rng.binomial([marked, unmarked], 0.15)
            released = rng.binomial(recaptured + new, kept)
            marked, unmarked = marked + released - recaptured, unmarked - new
            own.append((recaptured + new, recaptured, released))
        series.append(own)
    rows = [(i, j + 1, *counts) for i, own in enumerate(series) for j, counts in enumerate(own)]
    return pd.DataFrame(rows, columns=["site", "occasion", "caught", "recaptured", "released"])


def assert_the_same_alone(cls, left, table, method=None):
    with silenced():
        together = cls(f"{left} ~ site", table.sample(frac=1, random_state=1)).fit(method)
    frame, others = together.summary_frame(), (together.tests, together.auxiliary)
    own_methods = {"profile", "plugin", "wald_corrected"} & set(together.interval_methods)
    limits = {name: together.conf_int(0.1, name) for name in own_methods}
    codes = set()
    for site, rows in table.groupby("site"):
        try:
            with silenced():
                alone = cls(f"{left} ~ 1", rows.drop(columns="site")).fit(method)
        except (fm.DataError, fm.EstimationError):
            assert frame.loc[site].isna().all()
            codes.add("no_estimate")
            continue
        np.testing.assert_allclose(frame.loc[site], alone.summary_frame().iloc[0], rtol=1e-9)
        for name in own_methods & set(alone.interval_methods):
            ends = alone.interval(0.1, name)
            np.testing.assert_allclose(limits[name].loc[site], ends, rtol=1e-9)
        for joint, own in zip(others, (alone.tests, alone.auxiliary), strict=True):
            names = [name for name in joint.index if name.startswith(f"site {site}: ")]
            assert names == [f"site {site}: {name}" for name in own.index]
            if names:
                numbers = joint.loc[names].to_numpy()[:, :3], own.to_numpy()[:, :3]
                np.testing.assert_allclose(*np.array(numbers, float), rtol=1e-7, atol=1e-12)
        codes |= {each.code for each in alone.diagnostics}
    of_all_groups = {"biased_sum", "poor_fit"}
    assert {each.code for each in together.diagnostics} - of_all_groups == codes - of_all_groups


@pytest.mark.parametrize(
    ("method", "equal_effort"),
    [(None, True), (None, False), ("zippin", True), ("two_pass", True), ("delury", False)],
)
def test_removal_sites_together_equal_each_alone(rng, method, equal_effort):
    assert_the_same_alone(fm.Removal, "catch", sites(rng, equal_effort=equal_effort), method)


def test_censuses_together_equal_each_alone(rng):
    assert_the_same_alone(fm.Schnabel, CENSUS, lakes(rng))


def test_limits_found_together_survive_pickling(rng):
    with silenced():
        res = fm.Schnabel(f"{CENSUS} ~ site", lakes(rng)).fit()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(res)).conf_int(), res.conf_int())


def test_only_the_site_whose_weeks_run_over_new_year_is_turned():
    table = pd.DataFrame(
        {"site": list("aaabbb"), "week": [1, 51, 52, 3, 1, 2], "catch": [9, 60, 25] * 2}
    )
    res = fm.Removal("catch ~ site", table, columns={"time": "week"}).fit()
    in_order = fm.Removal("catch ~ 1", {"catch": [60, 25, 9]}).fit()
    assert res.params.tolist() == [in_order.estimate] * 2


def test_an_impossible_count_is_refused_by_its_own_row(rng):
    table = lakes(rng)
    table.loc[3, ["caught", "recaptured", "released"]] = 10
    with pytest.raises(fm.DataError, match="row 3: more recaptures than marks at large"):
        fm.Schnabel(f"{CENSUS} ~ site", table)


def test_each_element_of_an_array_gets_its_own_root():
    cubes = np.array([0.5, 2, 27, 1e12, 1e30])
    roots = root_above(lambda x: cubes - x**3, np.ones(5), most=1e6)
    np.testing.assert_allclose(roots, [1, 2 ** (1 / 3), 3, 1e4, np.inf], rtol=1e-12)
