"""The files and variables that are read. `--name KEY=NAME` overrides any of them."""

from typing import Iterable

from cipsdid_sl import InputError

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

NAMES = {
    "demographics_file": "demographic_background.dta",
    "work_file": "work_retirement_and_pension.dta",
    "community_file": "community.dta",
    "person_id": "ID",
    "household_id": "householdID",
    "community_id": "communityID",
    "sub_community_id": "sub_commuID",
    "gender": "rgender",
    "birth_year": "ba002_1",
    "hukou": "bc001",
    "education": "bd001",
    "farm_work_2011": "fa001",
    "farm_work_2013": "fa001",
    "enrolled_2011": "fn071",
    "receiving_2011": "fn077",
    "enrolled_2013": "fn069_w2",
    "receiving_2013": "fn075_w2",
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
            raise InputError(
                f"--name is {pair!r}. Write KEY=NAME, with one of: {', '.join(NAMES)}."
            )
        names[key] = name
    return names
