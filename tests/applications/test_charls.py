"""The CHARLS loader on a few synthetic rows spelled out here."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from applications.charls import weighting
from applications.charls.__main__ import main
from applications.charls.generator import DONT_KNOW, ERROR, GBK_LABEL, REFUSED, to_stata
from applications.charls.names import NAMES, with_overrides
from applications.charls.readings import compare_readings
from applications.charls.rules import Rules
from applications.charls.sample import select
from applications.charls.survey import read_survey

from ..samples import flat

BLANK = np.nan
FILES = {
    "demographics": "2011/demographic_background.dta",
    "work": "2011/work_retirement_and_pension.dta",
    "community": "2011/community.dta",
    "later": "2013/Demographic_Background.dta",
    "later_work": "2013/Work_Retirement_and_Pension.dta",
    "weights": "2011/weight.dta",
    "later_weights": "2013/Weights.dta",
}
COUNTY_HEADER = "county,rollout_year,low_income\n"


def table(header, *rows):
    return pd.DataFrame(rows, columns=header.split())


@pytest.fixture
def files():
    """A couple in county 010203, and a person alone in county 110405."""
    return {
        "demographics": table(
            "ID householdID communityID rgender ba002_1 bc001 bd001",
            ("01020310101", "010203101", "0102031", 1, 1945, 1, 4.0),
            ("01020310102", "010203101", "0102031", 2, 1951, 1, 3.0),
            ("11040520701", "110405207", "1104052", 2, 1940, 1, 5.0),
        ),
        "work": table(
            "ID fa001 fn071 fn077",
            ("01020310101", 1, 2, BLANK),
            ("01020310102", 2, 2, BLANK),
            ("11040520701", 1, 1, 2),
        ),
        "community": table(
            "communityID sub_commuID jg033 jg034 jj016",
            ("0102031", " ", 2, BLANK, 1000.0),
            ("1104052", "01", 1, 2011, 5000.0),
        ),
        "later": table(
            "ID householdID",
            ("010203101001", "0102031010"),
            ("010203101002", "0102031010"),
            ("110405207001", "1104052070"),
        ),
        "later_work": table(
            "ID fa001 fn069_w2 fn075_w2 fn077_w2 fn071_w2_1",
            ("110405207001", 1.0, 1, 2, BLANK, 2012),
            ("010203101002", 2.0, 2, BLANK, BLANK, BLANK),
            ("010203101001", 2.0, 1, 1, 55, 1998),
        ),
    }


@pytest.fixture
def write(files, tmp_path):
    def call():
        for key, frame in files.items():
            (tmp_path / FILES[key]).parent.mkdir(exist_ok=True)
            labels = {"fa001": {1: GBK_LABEL, 2: "Yes"}} if "fa001" in frame else None
            (tmp_path / FILES[key]).write_bytes(to_stata(frame, labels))
        return {wave: tmp_path / str(wave) for wave in (2011, 2013)}

    return call


@pytest.fixture
def load(write, tmp_path):
    def call(names=NAMES, county_table=None, **choices):
        rules, path = Rules(**choices), county_table and tmp_path / "counties.csv"
        if county_table:
            path.write_text(county_table)
        return select(read_survey(write(), names, path, rules.earliest_year), rules)

    return call


def add_copies(files, communities):
    """The person who lives alone, again in each of these communities."""
    community = pd.Series(communities)
    household = community + (10 + community.groupby(community).cumcount()).astype(str)
    first = {"ID": household + "01", "householdID": household, "communityID": community}
    second = {"ID": household + "001", "householdID": household + "0"}
    for key, ids in (
        ("demographics", first),
        ("work", first),
        ("later", second),
        ("later_work", second),
    ):
        frame = files[key]
        alone = frame[frame["ID"].str.startswith("110405207")]
        copies = alone.loc[alone.index.repeat(len(community))].reset_index(drop=True)
        copies = copies.assign(**{name: ids[name] for name in ids if name in frame})
        files[key] = pd.concat([frame, copies], ignore_index=True)


def notes(sample):
    return " ".join(sample.notes)


def removed(sample):
    flow = sample.flow[sample.flow["people_removed"] > 0]
    return dict(zip(flow["rule"], flow["people_removed"]))


def test_linking_leading_zeros_file_name_case_and_codes_over_labels(load):
    assert load().frame.values.tolist() == [
        # household, member, county, pension, farm work twice, female, age and its square,
        # primary, junior high, low income
        ["0102031010", "01", "010203", 1, 1, 0, 0, 66, 4356, 1, 0, 1],
        ["0102031010", "02", "010203", 0, 0, 0, 1, 60, 3600, 0, 0, 1],
        ["1104052070", "01", "110405", 0, 1, 1, 1, 71, 5041, 0, 1, 0],
    ]


def test_a_blank_receipt_means_no_only_for_the_unenrolled(load, files):
    assert load().frame["pension"][1] == 0
    files["later_work"].loc[1, "fn069_w2"] = 1
    assert removed(load()) == {"Pension receipt in 2013 known": 1}


@pytest.mark.parametrize("code", [DONT_KNOW, REFUSED, ERROR])
def test_extended_missing_values(load, files, code):
    files["later_work"].loc[0, "fa001"] = files["demographics"].loc[1, "bd001"] = code
    sample = load()
    assert removed(sample) == {"Farm work known in both waves": 1, "Covariates known": 1}
    assert "was lost or has missing answers: 1." in notes(sample)


@pytest.mark.parametrize("shifted", ["fn077_w2", "fn071_w2_1"])
def test_a_question_number_from_the_other_wave_is_refused(load, shifted):
    with pytest.raises(cd.InputError, match=f"{shifted}.*coded 1 to 2"):
        load(with_overrides([f"receiving_2013={shifted}"]))


def test_only_the_main_row_of_a_community_counts(load, files):
    files["community"].loc[-1] = ("0102031", "02", 1, 2009, 90_000)
    files["community"] = files["community"].sort_index()
    assert load().frame["low_income"].tolist() == [1, 1, 0]


@pytest.mark.parametrize("placeholder", [-999, -9999])
def test_placeholders_are_not_amounts(load, files, placeholder):
    files["community"].loc[2] = ("1104053", "", 2, BLANK, placeholder)
    files["community"].loc[1, "jj016"] = 1500
    assert load().frame["low_income"].tolist() == [1, 1, 0]


@pytest.mark.parametrize("year,left", [(1988, 3), (2008, 3), (2009, 2), (2010, 2), (2011, 3)])
def test_only_2009_and_2010_make_a_county_early(load, files, year, left):
    files["community"].loc[1, "jg034"] = year
    assert len(load().frame) == left


def test_those_who_received_it_in_2011_are_counted(load, files):
    files["work"].loc[0, ["fn071", "fn077"]] = 1
    assert "against the no-anticipation assumption: 1." in notes(load())
    assert load(drop_early_recipients=True).frame["county"].tolist() == ["110405"]


def test_split_households_and_people_lost(load, files):
    files["later"].loc[1] = ("010203101102", "0102031011")
    files["later"].loc[2] = ("110405208001", "1104052080")
    assert removed(load()) == {"Interviewed in 2013": 1, "Household not split by 2013": 1}


def test_the_rules_on_age_and_hukou_are_options(load, files):
    files["demographics"].loc[1, "ba002_1"] = 1953
    files["demographics"].loc[2, "bc001"] = 3
    assert removed(load()) == {"Agricultural hukou": 1, "Aged 60 or over in 2011": 1}
    assert removed(load(age_wave=2013, unified_hukou=True)) == {}


def test_a_county_table_replaces_the_proxies(load):
    sample = load(county_table=COUNTY_HEADER + "10203,2011,0\n110405,2010,1\n")
    assert sample.frame["low_income"].tolist() == [0, 0]
    with pytest.raises(cd.InputError, match="no roll-out year.*'110405'"):
        load(county_table=COUNTY_HEADER + "010203,2011,0\n")


def test_a_missing_variable_is_named_and_can_be_renamed(load, files):
    files["demographics"] = files["demographics"].rename(columns={"rgender": "sex"})
    with pytest.raises(cd.InputError, match="'rgender'.*--name gender="):
        load()
    assert load(with_overrides(["gender=sex"])).frame["female"].tolist() == [0, 1, 1]


def test_a_missing_file_is_named(load, files):
    del files["later_work"]
    with pytest.raises(cd.InputError, match="work_retirement_and_pension.dta is not in"):
        load()


def test_waves_that_do_not_link(load, files):
    files["later"]["ID"] = "9" + files["later"]["ID"].str[1:]
    with pytest.raises(cd.InputError, match="fail to link: only 0 of the 3"):
        load()


def test_a_code_in_under_half_a_per_cent_of_the_answers_is_missing_and_counted(load, files):
    files["demographics"].loc[1, "rgender"] = 3
    add_copies(files, ["1104051", "1104052", "1104053"] * 65 + ["1104054"] * 2)
    with pytest.raises(cd.InputError, match="'rgender'.*1 of its 200 answers.*such as 3"):
        load()
    add_copies(files, ["1104055"])
    sample = load()
    assert removed(sample) == {"Covariates known": 1}
    assert "1 of its 201 answers had another value, such as 3" in notes(sample)


@pytest.mark.parametrize("incomes", [(0, 0), (5000, 0), (-1, -1)])
def test_an_income_of_zero_or_less_is_missing(load, files, incomes):
    files["community"].loc[0, "jj016"] = 4000
    files["community"].loc[2] = ("1104051", "", 2, BLANK, incomes[0])
    files["community"].loc[3] = ("1104053", "", 2, BLANK, incomes[1])
    assert load().frame["low_income"].tolist() == [1, 1, 0]


def test_one_rich_village_does_not_lift_its_county(load, files):
    files["community"].loc[2] = ("0102032", "", 2, BLANK, 1200)
    files["community"].loc[3] = ("0102033", "", 2, BLANK, 90_000)
    assert load().frame["low_income"].tolist() == [1, 1, 0]


def test_counties_without_an_income_or_a_community_are_named(load, files):
    files["community"].loc[1, "jj016"] = 0
    sample = load()
    assert removed(sample) == {"County's income known": 1}
    assert "no known income, whose people are dropped: 110405." in notes(sample)
    files["community"] = files["community"][:1]
    sample = load()
    assert removed(sample) == {"County's roll-out known": 1} and sample.counties == (2, 0, 1)
    assert "no row in the community file, whose people are dropped: 110405." in notes(sample)


def test_spouses_who_live_apart_are_counted_and_can_be_dropped(load, files):
    files["demographics"]["be001"] = [1, 2, 3]
    assert "live apart from their spouse: 2." in notes(load())
    assert removed(load(drop_living_apart=True)) == {"Not living apart from a spouse": 2}
    files["demographics"]["be001"] = [1, 1, 5]
    assert removed(load(drop_living_apart=True)) == {}


def test_the_earliest_year_is_an_option(load, files):
    files["community"].loc[1, "jg034"] = 2008
    assert removed(load(earliest_year=2008)) == {"County not covered by 2010": 1}


def test_most_villages_means_more_than_half_of_those_asked(load, files):
    files["community"].loc[1, "jg034"] = 2010
    files["community"].loc[2] = ("1104053", "", BLANK, BLANK, 5000)  # a town
    assert len(load(rollout="most-villages").frame) == 2
    files["community"].loc[2, "jg033"] = 2
    assert len(load(rollout="most-villages").frame) == 3


def test_roll_out_by_the_share_enrolled(load, files):
    files["work"]["fn071"] = [1, 2, 2]
    assert len(load(rollout="enrolled-share", enrolled_share=0.5).frame) == 1
    assert len(load(rollout="enrolled-share", enrolled_share=0.51).frame) == 3
    assert len(load(rollout="earliest-40").frame) == 1  # a county with nobody enrolled is late


def test_the_forty_counties_with_most_enrolled_are_early(load, files):
    files["work"].loc[0, "fn071"] = 1  # half of its county, where the others have all
    add_copies(files, [f"2001{county:02d}1" for county in range(39)])
    assert load(rollout="earliest-40").counties == (41, 40, 1)


@pytest.mark.parametrize("item", ["fn058_w2_1_", "fn058_w2_2_"])
def test_rural_and_residents_pensions_can_count_as_treatment(load, files, item):
    files["later_work"][["fn058_w2_1_", "fn058_w2_2_"]] = BLANK
    files["later_work"][item] = [1, 2, 2]
    assert "rural or residents' pension in 2013: 1." in notes(load())
    assert load().frame["pension"].tolist() == [1, 0, 0]
    assert load(other_pensions=True).frame["pension"].tolist() == [1, 1, 0]


def test_the_stated_age_stands_in_for_a_missing_year_of_birth(load, files):
    files["demographics"]["ba002_1"] = [1945, BLANK, BLANK]
    files["demographics"]["ba004"] = [70, 62, BLANK]
    sample = load()
    assert sample.frame[["age", "age_squared"]].values.tolist() == [[66, 4356], [62, 3844]]
    assert "no year of birth: 2. Their stated age is used for 1." in notes(sample)


@pytest.mark.parametrize("has,year,villages", [(1, BLANK, 1), (1, 1995, 1), (BLANK, BLANK, 0)])
def test_an_unknown_roll_out_is_counted_and_can_be_taken_as_early(load, files, has, year, villages):
    files["community"].loc[1, ["jg033", "jg034"]] = has, year
    sample = load()
    assert len(sample.frame) == 3 and sample.unknown == (1, villages)
    assert sample.flow.iloc[-1][["unknown_counties", "unknown_villages"]].tolist() == [1, villages]
    assert "Roll-out is unknown in 1 county" in notes(sample)
    assert removed(load(unknown_early=True)) == {"County not covered by 2010": 1}
    files["community"].loc[2] = ("1104053", "", 1, 2010, 5000)  # now it is early in any case
    assert load().unknown is None


def test_roll_out_by_the_median_year_of_first_cover(load, files):
    files["work"]["fn073_1"] = [2009, 1998, BLANK]  # the second counts by its answer in 2013
    files["later_work"]["fn071_w2_1"] = [BLANK, 2011, 2013]
    sample = load(rollout="first-cover")
    assert sample.frame["county"].tolist() == ["110405"] and sample.unknown == (1, 0)
    files["later_work"].loc[1, "fn071_w2_1"] = 2012
    assert len(load(rollout="first-cover").frame) == 3
    assert len(load(rollout="first-cover", unknown_early=True).frame) == 2


def test_corrected_birth_dates_and_completed_years(load, files):
    files["demographics"]["ba002_2"] = [0, 9, 3]
    files["later"] = files["later"].assign(ba001_w2_1=[2, 1, 2], ba002_1=[1943, 1960, BLANK])
    files["later"]["ba002_2"] = [12, BLANK, BLANK]
    files["weights"] = files["work"][["ID"]].assign(iyear=["2011", "2011", "2012"], imonth="03")
    assert load(corrected_births=True).frame["age"].tolist() == [68, 60, 71]
    assert load(completed_years=True).frame["age"].tolist() == [66, 72]
    both = load(corrected_births=True, completed_years=True).frame
    assert both[["age", "age_squared"]].values.tolist() == [[67, 4489], [72, 5184]]
    said = notes(load())
    assert "date of birth in 2013: 1." in said and "under 60 in completed years: 1." in said


def test_the_old_age_allowance_can_count_as_treatment(load, files):
    with pytest.raises(cd.InputError, match="--old-age-allowance cannot be applied.*'fn080_w2'"):
        load(old_age_allowance=True)
    files["later_work"]["fn080_w2"] = [1, DONT_KNOW, 1]
    assert "under another name: 1." in notes(load())
    assert load(old_age_allowance=True).frame["pension"].tolist() == [1, 0, 1]


@pytest.mark.parametrize("dated,denial", [(1, 2), (2, 1)])
def test_a_denied_change_is_undone_whichever_code_has_the_dates(load, files, dated, denial):
    files["later_work"]["fa001"] = [2, 1, 2]  # everyone seems to have changed
    files["later_work"]["fa006_w2_1"] = [dated, BLANK, denial]
    files["later_work"]["fa006_w2_1_1"] = [2012, BLANK, BLANK]
    files["later_work"]["fa006_w2_2"] = [2, 2, BLANK]  # the first did not seem to start
    frame = load().frame
    assert frame["farm_2011"].tolist() == [1, 0, 1]
    assert frame["farm_2011_corrected"].tolist() == [0, 1, 1]


def test_weights_are_linked_past_blank_identifiers(load, files):
    files["weights"] = table("ID ind_weight_ad2", ("11040520701", 30.0), ("01020310101", 10.0))
    files["later_weights"] = table(
        "ID INDV_L_weight INDV_L_Died",
        ("", 7.0, 1),
        ("010203101002", 22.0, 0),
        ("", 8.0, 0),
        ("010203101001", 11.0, 0),
    )
    weights = load().frame[["baseline_weight", "longitudinal_weight"]]
    np.testing.assert_array_equal(weights, [[10, 11], [BLANK, 22], [30, BLANK]])


def test_deaths_are_told_from_other_losses(load, files):
    add_copies(files, ["1104051"] * 2)
    files["later"] = files["later"].drop([1, 2])
    sample = load()
    assert removed(sample) == {"Interviewed in 2013": 2}
    assert "Deaths are not told apart from other losses" in notes(sample)
    files["later_weights"] = table(
        "ID INDV_L_Died", ("010203101001", 0), ("010203101002", 1), ("110405207001", 0)
    )
    sample = load()
    assert removed(sample) == {"Not known to have died by 2013": 1, "Interviewed in 2013": 1}
    assert sample.incomplete["county"].tolist() == ["110405"]


def test_a_household_with_a_member_unweighted_is_left_out_whole(load, files):
    files["weights"] = table(
        "ID ind_weight_ad2", ("01020310101", 10.0), ("01020310102", 0.0), ("11040520701", 30.0)
    )
    weighted = weighting.by_survey(load(), "baseline_weight")
    assert weighted.frame["baseline_weight"].tolist() == [30]
    assert "no positive weight: 1." in weighted.note


def test_those_followed_up_stand_in_for_like_people_who_were_lost(load, files):
    add_copies(files, ["1104051"] * 60 + ["0102032"] * 60)
    files["later"] = files["later"].drop(range(3, 33))  # half of those in the richer county
    files["later_work"].loc[70, "fa001"] = files["demographics"].loc[71, "bd001"] = REFUSED
    weighted = weighting.for_attrition(load())
    frame = weighted.frame
    assert len(frame) == 123 - 30 - 1 and frame["farm_2013"].isna().sum() == 1
    assert weighted.options == {"missing": "weight", "weights": "follow_up_weight"}
    totals = frame.groupby("county")["follow_up_weight"].sum()
    assert totals.tolist() == pytest.approx([61, 61], rel=0.05)


def test_an_optional_variable_is_needed_once_it_is_asked_for(load):
    assert "Spouses who live apart cannot be counted" in notes(load())
    with pytest.raises(cd.InputError, match="--drop-living-apart cannot be applied.*'be001'"):
        load(drop_living_apart=True)
    with pytest.raises(cd.InputError, match="no single variable named 'married'"):
        load(with_overrides(["marital_status=married"]))


@pytest.mark.parametrize(
    "text",
    [
        COUNTY_HEADER + "010203,2011,0\n110405,2008,1\n",
        COUNTY_HEADER + "0102031,2011,0\n1104052,2010,1\n",
        "communityID,rollout_year,low_income\n102031,2011,0\n102032,2011,0\n1104052,2009,1\n",
    ],
)
def test_a_county_table_may_have_2008_or_communities(load, text):
    assert (
        load(county_table=text).frame[["county", "low_income"]].values.tolist()
        == [["010203", 0]] * 2
    )


@pytest.mark.parametrize(
    "rows,message",
    [
        ("0102031,2011,0\n0102032,2010,0\n", "'rollout_year'.*differs.*'010203'"),
        ("0102031,2011,0\n0102032,2011,1\n", "'low_income'.*differs.*'010203'"),
        ("010203,2011,0\n110405,2007,1\n", "has 2007.*--earliest-year"),
        ("010203,2011,0\n1104,2011,1\n", "has '1104'. Give every row the seven digits"),
        ("010203,2011,1\n110405,2011,2\n", "other than 0 and 1, such as 2"),
    ],
)
def test_an_invalid_county_table(load, rows, message):
    with pytest.raises(cd.InputError, match=message):
        load(county_table=COUNTY_HEADER + rows)


def test_copies_of_a_file_must_be_identical(load, files, tmp_path):
    later = files.pop("later")
    copies = [tmp_path / "2013" / each / "Demographic_Background.dta" for each in ("a", "b")]
    for path in copies:
        path.parent.mkdir(parents=True)
        path.write_bytes(to_stata(later))
    assert len(load().frame) == 3
    copies[1].write_bytes(to_stata(later[:2]))
    with pytest.raises(cd.InputError, match="have one name but differ"):
        load()


def test_an_archive_that_was_not_unpacked_is_named(load, files, tmp_path):
    del files["later"]
    (tmp_path / "2013").mkdir()
    (tmp_path / "2013/CHARLS2013_Dataset.zip").touch()
    with pytest.raises(cd.InputError, match="not unpacked: unpack CHARLS2013_Dataset.zip"):
        load()


def test_the_counts_and_distance_of_a_reading(write):
    readings = compare_readings(read_survey(write(), NAMES), Rules()).set_index("flags")
    ours = [2, 3, 2, 1, 1, 0.333, 0.667]
    theirs = [110, 3217, 2335, 882, 88, 0.695, 0.571]
    distance = sum(abs(a - b) / b for a, b in zip(ours, theirs)) / 7
    assert readings.loc["(none)"].tolist()[1:9] == [*ours, round(100 * distance, 2)]
    assert readings.loc[""].tolist()[1:8] == theirs


def test_readings_are_compared_even_if_the_default_leaves_nobody(cli, write, files, no_fitting):
    files["community"][["jg033", "jg034"]] = 1, 2010
    waves = write()
    done = cli(
        "--wave-2011", waves[2011], "--wave-2013", waves[2013], "--sample-only", program=main
    )
    assert done.code == 0 and "Nobody is left after the rule 'County not" in flat(done.out)
    first = next(line for line in done.out.splitlines() if line.startswith("  1 "))
    assert "--rollout enrolled-share" in first
