"""Mark-recapture and removal in a closed population. Each subpackage is one study design."""

from fishmod.plugin import hookimpl
from fishmod_petersen.frequencies.model import CaptureFrequencies
from fishmod_petersen.huggins.model import Huggins
from fishmod_petersen.records.captures import capture_histories
from fishmod_petersen.records.summary import history_summary
from fishmod_petersen.removal.model import Removal
from fishmod_petersen.residence.model import ResidenceTime
from fishmod_petersen.schnabel.comparing import chapman_overton_test
from fishmod_petersen.schnabel.model import Schnabel
from fishmod_petersen.single_recapture.model import SingleRecapture
from fishmod_petersen.tag_loss.model import TagLoss
from fishmod_petersen.two_sample.assumptions import (
    test_marked_fraction,
    test_recapture_rate,
    test_size_selectivity,
)
from fishmod_petersen.two_sample.petersen import Petersen
from fishmod_petersen.two_sample.planning import (
    petersen_heterogeneity_ratio,
    plan_inverse,
    plan_reporting,
    plan_sample_size,
)
from fishmod_petersen.two_sample.recruitment import Recruitment, test_recruitment
from fishmod_petersen.two_sample.side_studies import (
    compare_populations,
    non_reporting,
    test_catchability,
)
from fishmod_petersen.two_sample.subareas import Subareas

__all__ = [
    "CaptureFrequencies",
    "Huggins",
    "Petersen",
    "Recruitment",
    "Removal",
    "ResidenceTime",
    "Schnabel",
    "SingleRecapture",
    "Subareas",
    "TagLoss",
    "capture_histories",
    "chapman_overton_test",
    "compare_populations",
    "history_summary",
    "non_reporting",
    "petersen_heterogeneity_ratio",
    "plan_inverse",
    "plan_reporting",
    "plan_sample_size",
    "test_catchability",
    "test_marked_fraction",
    "test_recapture_rate",
    "test_recruitment",
    "test_size_selectivity",
]

# So that pytest does not collect these from a user's test module.
for _test in (
    test_catchability,
    test_marked_fraction,
    test_recapture_rate,
    test_recruitment,
    test_size_selectivity,
):
    _test.__dict__["__test__"] = False


@hookimpl
def fishmod_estimators() -> list[type]:
    two_samples = [Petersen, TagLoss, Subareas, Recruitment]
    return [
        *two_samples,
        Huggins,
        Schnabel,
        CaptureFrequencies,
        SingleRecapture,
        Removal,
        ResidenceTime,
    ]
