"""The files and variables that are read. `--name KEY=NAME` overrides any of them."""

from collections.abc import Iterable

import cipsdid_sl as cd

COVARIATES = ["female", "age", "age_squared", "primary", "junior_high", "low_income"]
ANALYSIS_COLUMNS = [
    "household",
    "member",
    "county",
    "pension",
    "farm_2011",
    "farm_2013",
    *COVARIATES,
]
WEIGHTS = ["baseline_weight", "longitudinal_weight"]
FOR_ROBUSTNESS = [*WEIGHTS, "farm_2011_corrected", "pension_year"]  # a sample may lack these

NAMES = {
    "demographics_file": "demographic_background.dta",
    "work_file": "work_retirement_and_pension.dta",
    "community_file": "community.dta",
    "weights_2011_file": "weight.dta",
    "weights_2013_file": "Weights.dta",
    "person_id": "ID",
    "household_id": "householdID",
    "community_id": "communityID",
    "sub_community_id": "sub_commuID",
    "gender": "rgender",
    "birth_year": "ba002_1",
    "birth_month": "ba002_2",
    "birth_date_confirmed": "ba001_w2_1",
    "birth_year_2013": "ba002_1",
    "birth_month_2013": "ba002_2",
    "interview_year": "iyear",
    "interview_month": "imonth",
    "stated_age": "ba004",
    "marital_status": "be001",
    "hukou": "bc001",
    "education": "bd001",
    "farm_work_2011": "fa001",
    "farm_work_2013": "fa001",
    "stopped_farming": "fa006_w2_1",
    "stopped_farming_year": "fa006_w2_1_1",
    "started_farming": "fa006_w2_2",
    "started_farming_year": "fa006_w2_2_1",
    "enrolled_2011": "fn071",
    "receiving_2011": "fn077",
    "enrolled_2013": "fn069_w2",
    "receiving_2013": "fn075_w2",
    "first_cover_2011": "fn073_1",
    "first_cover_2013": "fn071_w2_1",
    "first_receipt": "fn076_w2_1",
    "allowance": "fn080_w2",
    "rural_pension_2013": "fn058_w2_1_",
    "residents_pension_2013": "fn058_w2_2_",
    "baseline_weight": "ind_weight_ad2",
    "longitudinal_weight": "INDV_L_weight",
    "died": "INDV_L_Died",
    "village_has_scheme": "jg033",
    "village_scheme_year": "jg034",
    "community_income": "jj016",
    "table_county": "county",
    "table_rollout_year": "rollout_year",
    "table_low_income": "low_income",
    # The columns of a ready-made analysis file.
    **{name: name for name in ANALYSIS_COLUMNS if name != "age_squared"},
}


def with_overrides(pairs: Iterable[str]) -> dict[str, str]:
    names = dict(NAMES)
    for pair in pairs:
        key, _, name = (part.strip() for part in pair.partition("="))
        if key not in NAMES or not name:
            raise cd.InputError(
                f"--name is {pair!r}. Write KEY=NAME, with one of: {', '.join(NAMES)}."
            )
        names[key] = name
    return names
