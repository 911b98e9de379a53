"""What the automatic settings choose, and when the product says that the data cannot answer."""

import numpy as np
import pytest

import cipsdid_sl as cd

from ..samples import flat, households, row, run


@pytest.mark.parametrize(
    "sizes,layout",
    [((1, 2, 3), "ordered"), ((1, 2, 4), "exchangeable"), ((1, 2) * 20 + (3,), "exchangeable")],
)
def test_the_automatic_layout(sizes, layout):
    result = run(households(sizes=sizes))
    assert result.settings["layout"] == layout
    assert ("peers matter only by their number" in flat(result)) == (layout == "exchangeable")


def test_the_preset_and_its_overrides(frame):
    settings = run(frame, preset="paper", layout="ordered").settings
    expected = dict(layout="ordered", peer_law="product", truncation="paper", rare_sizes="refuse")
    assert expected.items() <= settings.items()


def test_shared_treatment_is_found_and_modelled():
    frame = households(1000, sizes=(1, 2), shared=0.9)
    result = run(frame)
    check = result.diagnostics.independence
    assert check["rejected"] and check["mixed"] < check["mixed_expected"] / 2
    assert result.settings["peer_law"] == "fitted"
    assert "not the joint allocation" in flat(result)
    assert "product peer law is in use" in " ".join(run(frame, preset="paper").warnings)


@pytest.mark.parametrize("options", [dict(preset="paper"), dict(covariates=["z"])])
def test_the_peer_model_copes_when_members_differ_only_by_position(options):
    frame = households(210, shared=0.4)
    result = run(frame, folds="fold", peer_law="fitted", **options)
    assert result.diagnostics.risks["peer"] < 0.25  # what a coin would get


def test_the_independence_check_holds_its_level():
    rejected = [
        run(households(200, seed=seed), delta=1).diagnostics.independence["rejected"]
        for seed in range(100)
    ]
    assert sum(rejected) <= 12  # three standard deviations above 5


def test_two_large_households_do_not_move_the_spillover():
    frame = households(1002, sizes=(1, 2) * 250 + (5,))
    with_them, without = run(frame), run(frame[frame.groupby("hh")["d"].transform("size") < 5])
    assert with_them.diagnostics.strata["sizes"].tolist() == ["1", "2 to 5", "2 to 5"]
    first, second = row(with_them, "SATT"), row(without, "SATT")
    assert abs(first.estimate - second.estimate) < second.std_error
    with pytest.raises(cd.InputError, match="only 2 clusters of size 5.*'pool'"):
        run(frame, preset="paper")


def test_a_rare_treatment_is_not_truncated_by_default():
    frame = households(6000, sizes=(1,), odds=-3.8)
    result, paper = run(frame), run(frame, preset="paper")
    assert not any(result.diagnostics.truncation.values())
    assert abs(row(result, "DATT").estimate - 0.5) < 3 * row(result, "DATT").std_error
    assert "Truncation changed" in " ".join(paper.warnings)


def test_villages_carry_the_direct_effect_but_not_the_spillover():
    result = run(households(100, sizes=np.linspace(10, 80, 100, dtype=int), odds=1), delta=1)
    direct = row(result, "DATT")
    assert direct.supported and abs(direct.estimate - 0.5) < 3 * direct.std_error
    assert not row(result, "SATT").supported and not row(result, "TATT").supported
    reason = "no untreated units with no treated peer"
    for shown in result, result.to_html(), result.diagnostics.support.reason[1]:
        assert reason in flat(shown)
    assert "do not support are left out" in result.to_latex() and "SATT" not in result.to_latex()
    assert "no estimate of SATT" in flat(" ".join(text.get_text() for text in result.plot().texts))


@pytest.mark.parametrize("preset", [None, "paper"])
def test_treatment_of_whole_clusters_supports_nothing(frame, preset):
    result = run(frame.assign(d=frame["hh"] % 5 < 2), preset=preset, alpha=0.5)
    assert not result.tidy()["supported"].any()
    assert "treatment differs within none of the clusters" in result.warnings[0]


def test_no_spillover_is_claimed_if_only_those_without_peers_are_treated(frame):
    result = run(frame.assign(d=frame["d"] * (frame["hh"] % 3 == 1)))
    assert row(result, "DATT").supported and not row(result, "SATT").supported


def test_clusters_of_two_hundred():
    table = run(households(30, sizes=(200, 150)), delta=[1, 50], alpha=0.5).tidy()
    assert np.isfinite(table.select_dtypes("float")).all(axis=None)
    direct = table.iloc[0]
    assert direct.supported and abs(direct.estimate - 0.5) < 3 * direct.std_error
    assert not table.query("parameter == 50")["supported"].any()


def test_one_wild_cluster_is_named(frame):
    frame.loc[frame["hh"] == 121, "y1"] += 1000
    result = run(frame, covariates=[])
    assert not row(result, "DATT").supported
    assert "one cluster (121)" in " ".join(result.warnings)


def test_a_model_that_extrapolates_wildly_is_pointed_out(frame, result):
    frame.loc[0, "x"] = -300
    assert "outcome model's squared error is" in " ".join(run(frame, outcome_range="free").warnings)
    assert result.warnings == run(frame).warnings == ()


def test_the_papers_design_is_rarely_flagged():
    samples = (cd.synthetic.paper_design(1000, seed) for seed in range(40))
    flagged = [
        not cd.estimate(s.frame, **s.columns, learners="glm", delta=1).tidy()["supported"].all()
        for s in samples
    ]
    assert sum(flagged) <= 4


def test_few_counties_are_not_supported(frame):
    result = run(frame.assign(county=frame["hh"] % 7), se_cluster="county")
    assert not result.tidy()["supported"].any()
    assert "7 independent clusters" in result.warnings[0]


def test_warnings_reach_python_users(frame):
    frame.loc[0, "x"] = np.nan
    with pytest.warns(cd.CipsdidWarning, match="missing in 'x'"):
        run(frame)


def test_the_counts_in_the_diagnostics(frame, result):
    diagnostics, treated = result.diagnostics, frame["d"].sum()
    assert diagnostics.sample["sizes"] == {1: 100, 2: 100, 3: 100}
    for table in (diagnostics.strata, diagnostics.overlap, diagnostics.configurations):
        assert table["treated"].sum() == treated
    nobody = frame.groupby("hh")["d"].agg(["size", "sum"]).query("size > 1 and sum == 0")
    assert diagnostics.configurations["untreated"][1] == nobody["size"].sum()
    assert "Strata" in repr(diagnostics)
