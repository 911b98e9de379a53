"""The CHARLS loader on a few synthetic rows spelled out here, and the whole synthetic run."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from applications.charls import counties
from applications.charls.__main__ import main
from applications.charls.generator import DONT_KNOW, ERROR, GBK_LABEL, REFUSED, to_stata
from applications.charls.names import NAMES, with_overrides
from applications.charls.sample import Rules, select
from applications.charls.waves import read_people

from ..samples import flat

BLANK = np.nan
FILES = {
    "demographics": "2011/demographic_background.dta",
    "work": "2011/work_retirement_and_pension.dta",
    "community": "2011/community.dta",
    "later": "2013/Demographic_Background.dta",
    "later_work": "2013/Work_Retirement_and_Pension.dta",
}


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
def load(files, tmp_path):
    def call(names=NAMES, county_table=None, **rules):
        for key, frame in files.items():
            (tmp_path / FILES[key]).parent.mkdir(exist_ok=True)
            labels = {"fa001": {1: GBK_LABEL, 2: "Yes"}} if "fa001" in frame else None
            (tmp_path / FILES[key]).write_bytes(to_stata(frame, labels))
        people = read_people({wave: tmp_path / str(wave) for wave in (2011, 2013)}, names)
        if county_table is None:
            known = counties.from_communities(tmp_path / "2011", names)
        else:
            (tmp_path / "counties.csv").write_text(county_table)
            known = counties.from_table(tmp_path / "counties.csv", names, people["county"])
        return select(people, known, Rules(**rules))

    return call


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
    assert sample.notes[1].startswith("1 members count as living alone")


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
    assert load().notes[0].startswith("1 members of the sample already received")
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
    header = "county,rollout_year,low_income\n"
    sample = load(county_table=header + "10203,2011,0\n110405,2010,1\n")
    assert sample.frame["low_income"].tolist() == [0, 0]
    with pytest.raises(cd.InputError, match="no roll-out year.*'110405'"):
        load(county_table=header + "010203,2011,0\n")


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


def test_the_synthetic_run(cli, tmp_path):
    out = tmp_path / "out"
    done = cli("--synthetic", "--learners", "glm", "--repeats", 2, "--out", out, program=main)
    assert done.code == 0
    assert "3,217 members in 2,335 households, with 882 couples, of whom 88" in flat(done.out)
    values = ["pension", "farm_2011", "farm_2013", "female", "age", "primary", "low_income"]
    loaded, hidden = pd.read_csv(out / "analysis_sample.csv"), cd.synthetic.pension().frame
    assert sorted(loaded[values].values.tolist()) == sorted(hidden[values].values.tolist())
    assert pd.read_csv(out / "robustness.csv")["analysis"].nunique() == 6
    for path in out.glob("*.*"):
        if path.suffix in (".csv", ".txt", ".html", ".tex", ".svg"):
            assert "not a replication" in path.read_text(encoding="utf-8"), path.name

    options = ["--learners", "glm", "--no-robustness", "--out", tmp_path / "again"]
    assert cli("--analysis-file", out / "analysis_sample.csv", *options, program=main).code == 0
    first, second = (pd.read_csv(each / "estimates.csv") for each in (out, tmp_path / "again"))
    pd.testing.assert_frame_equal(first, second)
