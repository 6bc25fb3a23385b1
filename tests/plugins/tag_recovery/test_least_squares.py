import numpy as np
import pytest

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable

SOCKEYE = fm.datasets.load_sockeye_4x4()
MOVES = np.array([[0.7, 0.25, 0.05], [0.15, 0.65, 0.2], [0.05, 0.2, 0.75], [0.4, 0.2, 0.4]])


def fit(table, **options):
    return fm.TagRecovery("~ stratum", table).fit("least_squares", **options)


def test_schaefers_sockeye(codes):
    res = fit(SOCKEYE)
    assert (round(res.estimate), round(res.se)) == (56278, 5560)
    assert res.params.index.name == "tagging stratum"
    assert res.tables["tagging"]["untagged"]["w5"] == pytest.approx(-204.549, abs=1e-3)
    assert codes(res) >= {"inadmissible"}
    assert "ill_conditioned" in codes(
        fit(RecoveryTable([[50, 40], [52, 40]], [500, 510], [900, 700]))
    )
    other = fit(SOCKEYE, target="recovery")
    assert other.params.index.name == "recovery stratum"
    assert (other.params.sum(), other.cov_params().sum().sum()) == pytest.approx(
        (res.estimate, res.se**2)
    )


def simulated(rng, moves):
    """A study large enough for the O(1) bias to fade, and the true sizes of its strata."""
    s, t = moves.shape
    tagged, untagged = (
        np.array([30, 18, 40, 24])[:s] * 1000,
        np.array([400, 600, 300, 200])[:s] * 1000,
    )
    arrived = [rng.multinomial(count, moves) for count in (tagged, untagged)]
    n, v = (rng.binomial(cells, np.array([0.3, 0.15, 0.22, 0.1])[:t]) for cells in arrived)
    truth = {"tagging stratum": tagged + untagged, "recovery stratum": np.sum(arrived, axis=(0, 1))}
    return RecoveryTable(n, tagged, v.sum(axis=0)), truth


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("moves", [MOVES, MOVES.T / MOVES.sum(axis=0)[:, None]], ids=["4x3", "3x4"])
def test_errors_of_strata_and_total_match_simulation(moves, weighted, rng):
    scores = []
    for _ in range(250):
        table, truth = simulated(rng, moves)
        res = fit(table, weighted=weighted)
        sizes = truth[res.params.index.name]
        scores.append([*((res.params - sizes) / res.bse), (res.estimate - sizes.sum()) / res.se])
    np.testing.assert_allclose(np.mean(scores, axis=0), 0, atol=0.25)
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.15)


def test_one_stratum_each_way_is_petersen():
    res = fit(RecoveryTable([[57]], [109], [120]))
    assert (res.estimate, res.se) == pytest.approx((109 * 177 / 57, 25.49646044))


def test_empty_strata_are_left_out_and_said_to_be():
    padded = SOCKEYE.assign(w10=0)
    padded.loc[9] = ["w0", *[0] * 6]
    with pytest.warns(fm.FishmodWarning) as caught:
        assert fit(padded).estimate == pytest.approx(fit(SOCKEYE).estimate)
    messages = " ".join(str(each.message) for each in caught)
    assert "tagging stratum w0" in messages
    assert "recovery stratum w10" in messages


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        ([[0, 0], [0, 0]], {}, "No tag was recovered"),
        ([[9, 4], [0, 0]], {}, "No tag from tagging stratum 2.*PooledRecovery"),
        ([[9, 0], [4, 0], [3, 0]], {}, "No tag was found in recovery stratum 2"),
        ([[9, 2, 0], [4, 8, 0]], {"weighted": True}, "recovery stratum 3.*no weight"),
        ([[9, 3, 1], [2, 4, 9], [18, 6, 2]], {}, "singular.*tagging stratum 1, 3 are"),
    ],
)
def test_tables_without_an_answer(n, options, message):
    table = RecoveryTable(n, [100] * len(n), [50] * len(n[0]))
    with pytest.raises(fm.EstimationError, match=message):
        fit(table, **options)


def test_strata_without_tags_warn_where_their_size_is_not_sought(codes):
    assert "no_tags" in codes(fit(RecoveryTable([[9, 2, 0], [4, 8, 0]], [100] * 2, [50] * 3)))
    assert "no_recoveries" in codes(
        fit(RecoveryTable([[9, 2], [4, 8], [0, 0]], [100] * 3, [50] * 2))
    )


def test_a_minimum_norm_answer_only_on_request_and_without_errors(codes):
    res = fit(RecoveryTable([[9, 3], [18, 6]], [100, 100], [60, 20]), minimum_norm=True)
    assert (np.isnan(res.se), "singular" in codes(res)) == (True, True)


def test_a_bounded_fit_flags_its_bound_and_can_be_bootstrapped(codes):
    res = fit(SOCKEYE, bounded=True)
    assert (res.tables["tagging"]["untagged"].min(), np.isnan(res.se)) == (0, True)
    assert "boundary" in codes(res)
    assert 3000 < res.bootstrap(200, seed=1).se < 8000


def test_the_poor_fit_of_the_pink_salmon_is_flagged(codes):
    pink = fm.datasets.load_pink_salmon()
    areas = [name[:2] for name in pink.columns[1:-1]]
    model = fm.PooledRecovery("~ stratum", pink, row_groups=[1, 1, 1, 2, 3, 3], column_groups=areas)
    assert "poor_fit" in codes(model.fit("least_squares"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(w4=[24, -1, 67, 14, 2664]), r"row w4, column w4"),
        (lambda t: t.assign(w5=[5, 52, np.nan, 25, 3317]), r"row w5, column w5"),
        (lambda t: t[:-1], "'unmarked'"),
        (lambda t: t.drop(columns="unrecovered"), "no column 'unrecovered'"),
        (lambda t: t.assign(stratum=["a", "a", "b", "c", "unmarked"]), "more than one row"),
        (lambda t: t.assign(Total=t.iloc[:, 1:].sum(axis=1)), "'Total' is the sum"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(fm.DataError, match=message):
        fm.TagRecovery("~ stratum", change(SOCKEYE))


def test_layouts_that_mean_the_same():
    expected = fit(SOCKEYE).estimate
    for table in (
        SOCKEYE.set_index("stratum"),
        SOCKEYE.assign(unrecovered=[394, 515, 590, 332, np.nan]),
        SOCKEYE.reset_index(),
        SOCKEYE.assign(year=1940),
        SOCKEYE.rename(columns={"w5": "Total"}),
    ):
        assert fit(table).estimate == pytest.approx(expected)


def test_impossible_requests():
    with pytest.raises(
        fm.DataError, match="More tags were recovered than released in tagging stratum 2"
    ):
        RecoveryTable([[1, 1], [6, 6]], [10, 10], [5, 5])
    with pytest.raises(fm.DataError, match="sizes at recovery cannot be estimated"):
        fit(fm.datasets.load_sockeye(), target="recovery")


def test_a_residual_variance_that_does_not_exist_is_refused():
    with pytest.raises(fm.DataError, match="only for unweighted least squares at tagging"):
        fit(fm.TagRecovery.example().data, weighted=True, variance="residual")


def test_replicates_of_a_nearly_singular_table_are_flagged(codes):
    halves = [([[21, 10], [20, 10]], [100, 110]), ([[19, 10], [22, 10]], [100, 110])]
    table = RecoveryTable([[40, 20], [42, 20]], [200, 220], [200, 200], subgroups=halves)
    res = fm.TagRecovery("~ stratum", table).fit("replicates")
    assert codes(res) == {"ill_conditioned", "inadmissible"}
