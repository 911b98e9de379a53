"""The commands for two periods."""

from dataclasses import replace

from ...entry_point import EntryPoint

_COLUMNS = (
    "survey.dta --cluster household --unit member \\\n      --treatment pension --pre work_2011 "
    "--post work_2013 \\\n      --covariates age female"
)
ESTIMATE = EntryPoint(
    function="estimate",
    result="Result",
    command="estimate",
    help="estimate direct and spillover effects from two periods",
    example=f"{_COLUMNS} --out results",
    required=("cluster", "treatment"),
    lacks=("first_treated",),
    grid="41 deltas from 0.5 to 2",
    exports_to_r=True,
)
COMPARE = replace(
    ESTIMATE,
    function="compare",
    result="Comparison",
    command="compare",
    help="run several stacks of learners on the same folds",
    example=f"{_COLUMNS} --learners r native glm",
    several_stacks=True,
    exports_to_r=False,
)
