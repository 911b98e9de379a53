"""How the paper's finding holds up under other settings, weights and averages."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import cipsdid_sl as cd

from . import weighting
from .analysis import COLUMNS, analyse
from .names import COVARIATES, WEIGHTS
from .published import UNSUPPORTED
from .sample import AnalysisSample
from .wording import with_our_flags

PAPER = "The paper's settings"
FITTED = "Fitted peer law"
ATTRITION = "Attrition weighted"
COUPLES = "Couples only"
OBSERVED = "Observed allocation"
SHORT = "Short-stacking"
CORRECTED = "Outcome as corrected"
YEARS = {"by 2011": (0, 2011), "in 2012": (2012, 2012), "in 2013": (2013, 2013)}
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


@dataclass
class Checks:
    parts: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, rows: pd.DataFrame) -> None:
        columns = ["analysis", "effect", *NUMBERS, "supported", "reason"]
        self.parts.append(rows.assign(analysis=name)[columns])

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """An analysis that these data do not allow is reported, and the others go on."""
        try:
            yield
        except cd.InputError as error:
            self.notes.append(f"{name}: not run. {with_our_flags(error)}")

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat(self.parts).sort_values("effect", kind="stable", ignore_index=True)

    def shown(self) -> pd.DataFrame:
        table = self.table
        numbers = {name: (table[name].round(3) + 0.0).map("{:.3f}".format) for name in NUMBERS}
        remark = table["supported"].map({True: "", False: UNSUPPORTED})
        return table[["analysis", "effect"]].assign(**numbers, remark=remark)

    def doubts(self) -> list[str]:
        """Each kind of reason once, with the figures of the first analysis that it applies to."""
        unsupported = self.table.query("not supported")
        kind = unsupported["reason"].str.replace(r"\d[\d.,]*", "", regex=True)
        doubts = []
        for _, rows in unsupported.groupby([unsupported["effect"], kind], sort=False):
            first, others = rows.iloc[0], "; ".join(rows["analysis"].iloc[1:])
            doubt = f"{first['analysis']}, {first['effect']}: {first['reason']}."
            doubts.append(doubt + (f" Likewise: {others}." if others else ""))
        return doubts


def _at_factual_odds(result: "cd.Result") -> pd.DataFrame:
    """DATT and SATT at delta = 1."""
    table = result.tidy().assign(reason=result.diagnostics.support["reason"])
    return table[(table["parameter"] == 1) & table["effect"].isin(["DATT", "SATT"])]


def _other_settings(repeats: int) -> dict[str, dict[str, Any]]:
    return {
        FITTED: {"peer_law": "fitted"},
        "County-level errors": {"se_cluster": "county"},
        "Fitted peer law, county-level errors": {"peer_law": "fitted", "se_cluster": "county"},
        f"{repeats} repeated splits": {"repeats": repeats},
        "Native learners": {"learners": "native"},
    }


def _weighted(sample: AnalysisSample, checks: Checks) -> dict[str, weighting.Weighted]:
    weighted = {}
    for column in WEIGHTS:
        if column in sample.frame:
            name = f"{column.replace('_', ' ').capitalize()}s"
            weighted[name] = weighting.by_survey(sample, column)
    if not weighted:
        checks.notes.append("The data hold no survey weights, so no analysis uses them.")
    if len(sample.incomplete):
        weighted[ATTRITION] = weighting.for_attrition(sample)
    else:
        checks.notes.append(
            "The data hold nobody who was lost, so there is no attrition to weight."
        )
    return weighted


def _among_couples(checks: Checks, name: str, result: "cd.Result") -> None:
    rows = _at_factual_odds(result.evaluate(delta=[1], with_peers=True))
    checks.add(name, rows[rows["effect"] == "SATT"])


def _by_sex(checks: Checks, paper: "cd.Result") -> None:
    apart = paper.evaluate(delta=[1], by="female")
    rows = _at_factual_odds(apart)
    for name, female in (("Men", 0), ("Women", 1)):
        checks.add(name, rows[pd.to_numeric(rows["group"], errors="coerce") == female])
    tests = [
        f"{row.effect} " + (f"p = {row.p_value:.2g}" if row.supported else UNSUPPORTED)
        for row in apart.equality().itertuples()
        if row.effect != "TATT"
    ]
    checks.notes.append(f"Test that men and women have the same effect: {'; '.join(tests)}.")


def _observed(checks: Checks, result: "cd.Result") -> None:
    rows, support = result.observed, result.diagnostics.observed_support
    assert rows is not None and support is not None
    checks.add(OBSERVED, rows.assign(reason=support["reason"]))
    checks.notes.append(
        f"{OBSERVED}: effects of the pensions as they were taken up, with no policy and no peer "
        "law. TATT is DATT plus SATT, and SATU is the spillover on the untreated whose spouse has "
        "a pension."
    )


def _corrections(frame: pd.DataFrame) -> str:
    change = frame["farm_2013"] - frame["farm_2011"]
    denied = frame["farm_2011_corrected"] != frame["farm_2011"]
    stopped, started = (
        f"{denied[change == way].sum():,} of the {(change == way).sum():,}" for way in (-1, 1)
    )
    return (
        f"in 2013, {stopped} members who seem to have stopped farming denied having farmed in "
        f"2011, and {started} who seem to have started said that they had. Their word is taken. "
        "Only those whose answers changed were asked, so this can only remove changes."
    )


def _by_year(
    checks: Checks, frame: pd.DataFrame, options: Mapping[str, Any], announce: Callable[[str], None]
) -> None:
    """Each year's recipients against the untreated whose spouse is treated alike.

    Spouses are counted first, so one who began in another year still exposes the other. Their
    pension is a covariate, as too few untreated have a treated spouse for a model of their own.
    """
    by_household = frame.groupby("household")["pension"]
    frame = frame.assign(
        spouse_treated=1 * (by_household.transform("sum") > frame["pension"]),
        has_spouse=1 * (by_household.transform("size") > 1),
    )
    columns: dict[str, Any] = {**COLUMNS, **options, "delta": [1], "se_cluster": "household"}
    columns["cluster"] = ["household", "member"]
    columns["covariates"] = [*COVARIATES, "has_spouse", "spouse_treated"]
    for label, years in YEARS.items():
        name = f"Pension began {label}"
        with checks.attempt(name):
            announce(name)
            own = frame[(frame["pension"] == 0) | frame["pension_year"].between(*years)]
            checks.add(name, _at_factual_odds(cd.estimate(own, **columns, effects=["DATT"])))
    checks.notes.append(
        "By the year in which the pension began: each year's recipients are compared with the "
        "untreated whose spouse is treated alike, with no policy, and with the package's default "
        "settings. Places that began later may differ in their effects for other reasons."
    )


def run(
    sample: AnalysisSample,
    paper: "cd.Result",
    options: Mapping[str, Any],
    repeats: int,
    announce: Callable[[str], None],
) -> Checks:
    """Each analysis departs from `paper` as its name says. They share fits by checkpoint."""
    checks = Checks()
    checks.add(PAPER, _at_factual_odds(paper))

    def fit(name: str, frame: pd.DataFrame, **changes: Any) -> "cd.Result":
        announce(name)
        return analyse(frame, **{**options, **changes}, delta=[1])

    results, settings = {}, _other_settings(repeats)
    if options.get("stacking") == "short" and paper.settings["stacking"]:
        settings = {SHORT: {}, **settings}
        checks.notes.append(
            f"Every analysis with new fits is short-stacked, so compare it with the row {SHORT!r}."
        )
    for name, changes in settings.items():
        with checks.attempt(name):
            results[name] = fit(name, sample.frame, **changes)
            checks.add(name, _at_factual_odds(results[name]))
    for name, weighted in _weighted(sample, checks).items():
        with checks.attempt(name):
            checks.add(name, _at_factual_odds(fit(name, weighted.frame, **weighted.options)))
            if weighted.note:
                checks.notes.append(f"{name}: {weighted.note}")
    if "farm_2011_corrected" in sample.frame:
        with checks.attempt(CORRECTED):
            corrected = sample.frame.assign(farm_2011=sample.frame["farm_2011_corrected"])
            checks.add(CORRECTED, _at_factual_odds(fit(CORRECTED, corrected)))
            checks.notes.append(f"{CORRECTED}: {_corrections(sample.frame)}")
    if "pension_year" in sample.frame:
        _by_year(checks, sample.frame, options, announce)
    with checks.attempt(COUPLES):
        _among_couples(checks, COUPLES, paper)
        if FITTED in results:
            _among_couples(checks, f"{COUPLES}, fitted peer law", results[FITTED])
    with checks.attempt(OBSERVED):
        _observed(checks, fit(OBSERVED, sample.frame, observed=True))
    with checks.attempt("Men and women apart"):
        _by_sex(checks, paper)
    return checks
