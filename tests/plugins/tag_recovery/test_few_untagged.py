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
