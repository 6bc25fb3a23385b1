import numpy as np
import pandas as pd
import pytest

import fishmod as fm

TRANSECTS = pd.DataFrame(
    {
        "stratum": list("aaabbb"),
        "transect": [1, 2, 3] * 2,
        "length": [10.0, 12, 8, 20, 18, 25],
        "density": [30.0, 55, 12, 5, 9, 2],
    }
)
AREA = {"a": 400, "b": 900}


def survey(data=TRANSECTS, formula="density ~ stratum", **inputs):
    return fm.EchoIntegration(formula, data, **{"area": AREA} | inputs).fit()


def test_intervals_and_layers_make_up_their_transects():
    halves = [TRANSECTS.eval(f"length = length / 2\ndensity = density * {k}") for k in (0.4, 1.6)]
    layers = [TRANSECTS.eval(f"layer = {k}\ndensity = density * {k}") for k in (0.25, 0.75)]
    for parts in (halves, layers):
        res = survey(pd.concat(parts))
        assert (res.estimate, res.se) == pytest.approx((survey().estimate, survey().se))


def test_backscatter_gives_back_the_fish_that_made_it(rng):
    """NASC is 4 pi times the cross-sections, in m^2, of the fish in a square nautical mile."""
    strength = rng.normal(-42, 2, 100_000)
    sigma = 10 ** (strength / 10)
    nasc = [4 * np.pi * rng.choice(sigma, int(1000 * fish)).sum() for fish in TRANSECTS.density]
    res = survey(
        TRANSECTS.assign(nasc=nasc), "nasc ~ 1", target_strength=10 * np.log10(sigma.mean())
    )
    assert res.estimate == pytest.approx(1000 * survey().estimate, rel=0.005)


def test_the_error_of_the_target_strength_is_shared_by_the_strata(rng):
    data = TRANSECTS.rename(columns={"density": "nasc"})
    res = survey(data, "nasc ~ stratum", target_strength=fm.Uncertain(-42, se=0.5))
    factors = 10 ** (rng.normal(0, 0.5, 100_000) / 10)
    share = np.sqrt(res.variance_components["target strength"]) / res.estimate
    assert share == pytest.approx(factors.std(), rel=0.02)
    assert res.cov_params().iloc[0, 1] == pytest.approx(res.params.prod() * share**2)


def test_an_area_without_transects_is_flagged(codes):
    assert codes(survey(area=AREA | {"c": 100})) == {"unsampled_strata"}


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"area": 500}, "for each stratum"),
        ({"area": {"a": 400}}, "no entry for stratum b"),
        ({"data": TRANSECTS[:4]}, "stratum b has one transect"),
        ({"target_strength": 42}, "between -120 and 0"),
        ({"data": TRANSECTS.assign(NASC=1), "formula": "NASC ~ 1"}, "backscatter"),
    ],
)
def test_bad_input(inputs, message):
    with pytest.raises(fm.DataError, match=message):
        survey(**inputs)


def test_a_stratum_left_out_in_one_year_is_flagged():
    (finding,) = survey(
        pd.concat([TRANSECTS.assign(year=2023), TRANSECTS[:3].assign(year=2024)])
    ).diagnostics
    assert "no transects in year 2024," in finding.message
