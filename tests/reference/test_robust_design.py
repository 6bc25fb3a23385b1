"""The robust design, against wiqid, Program MARK and independent computation."""

import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")


def numbered(name, values):
    return {f"{name}[{label}]": value for label, value in values.items()}


@pytest.mark.cases("beyond/open-populations", "robust")
def test_robust_design(case):
    options = dict(case.options)
    res = fm.RobustDesign(f"history {options.pop('capture')}", case.table(), **options).fit()
    case.check(
        {
            "loglik": res.llf,
            "parameters": round(res.aic / 2 + res.llf),
            **numbered("N", res.params),
            **numbered("se_N", res.bse),
            **numbered("survival", res.tables["survival"]["estimate"]),
            **numbered("capture", res.tables["capture"]["estimate"].groupby("session").first()),
            **res.auxiliary["estimate"],
            **res.auxiliary["se"].add_prefix("se_"),
        }
    )
