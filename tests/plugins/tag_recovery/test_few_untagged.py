"""Tables with hardly any untagged fish."""

import pytest

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable


@pytest.mark.parametrize("method", ["least_squares", "chapman", "petersen"])
def test_an_error_of_zero_is_flagged(method, codes):
    res = fm.TagRecovery("~ stratum", RecoveryTable([[16, 18]], [222], [0, 0])).fit(method)
    assert res.estimate == pytest.approx(222)
    assert "zero_variance" in codes(res)


def test_singular_weights_are_refused():
    table = RecoveryTable([[3, 2, 0, 0], [2, 0, 6, 2], [3, 7, 0, 0]], [198, 223, 235], [0, 1, 0, 0])
    with pytest.raises(fm.EstimationError, match="weighted=False"):
        fm.TagRecovery("~ stratum", table).fit("least_squares", weighted=True)


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        (([[0, 20], [30, 10]], [226, 202], [240, 0]), {"method": "schaefer"}),
        (([[0, 25], [13, 0]], [217, 199], [50, 0]), {"method": "darroch", "target": "recovery"}),
    ],
)
def test_an_error_of_zero_in_one_stratum_is_flagged(counts, options, codes):
    res = fm.TagRecovery("~ stratum", RecoveryTable(*counts)).fit(**options)
    assert (res.bse.min(), res.se > 1) == (pytest.approx(0, abs=1e-5), True)
    assert "zero_variance" in codes(res)


@pytest.mark.parametrize("method", ["ml", "darroch", "schaefer", "petersen", "chapman"])
def test_few_recoveries_are_flagged(method, codes):
    for found, expected in ((7, {"few_recaptures"}), (8, set())):
        table = RecoveryTable([[found]], [174], [42])
        assert codes(fm.TagRecovery("~ stratum", table).fit(method)) == expected
