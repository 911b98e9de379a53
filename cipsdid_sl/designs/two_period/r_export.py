"""An analysis as a folder that R alone can repeat. Users' text goes into tables, never code."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.findings import Findings
from ...data.sample import AnalysisSample
from ...errors import InputError, Remedy, option, show
from ...files import PathLike, check_writable
from ...nuisance.folds import inner_folds
from ...nuisance.run import Run
from ...report.folder import to_csv, write_folder
from ...settings import PAPER, PAPER_EFFECTS, PAPERS_ESTIMATOR
from .diagnostics import Diagnostics

SCRIPTS = Path(__file__).with_name("R")
NUISANCES = ("propensity", "outcome")
FIRST_LINE = "# Written by cipsdid-sl. Run it with no arguments: Rscript analysis.R\n"
# Beside the preset, the values that the script takes for granted.
ASSUMED = {"repeats": 1, "average": "clusters", "reference": None, "with_peers": False, "by": None}
# It makes curves from a sample, and does both kinds of stacking.
NOT_THE_SCRIPTS_CONCERN = ("missing", "observed", "support", "stacking")
README = """\
This folder repeats an analysis by cipsdid-sl in R alone. It holds unit-level data, so share it
only where you may share the data.

    Rscript analysis.R

That needs SuperLearner and the learners' packages. It prints the estimates, and says whether they
equal cipsdid's. Bands, diagnostics and any placebo are not repeated.

sample.csv      the checked sample; row is a unit's row in the original table
folds.csv       for the same rows, the outer fold, and any inner folds of each fit (0: held out)
seeds.csv       each fit's seed
library.csv     wrappers, screeners, the method, and any R file that defines them
settings.csv    the title, the confidence level and the stacking
versions.csv    the versions of R and its packages that cipsdid used
cipsdid_*.csv   cipsdid's estimates and ensemble weights; the script writes its own as r_*.csv
"""


def check_covered(settings: Mapping[str, Any], library: Mapping[str, Any]) -> None:
    """Refuse an analysis that the script would not repeat, and name all that stands in the way."""
    needed = {name: PAPER[name] for name in PAPER if name not in NOT_THE_SCRIPTS_CONCERN}
    needed.update(ASSUMED, weights=None, se_cluster=None)
    beyond = [
        f"{option(name)} {show(settings[name])}"
        for name, value in needed.items()
        if settings.get(name, value) != value
    ]
    if settings.get("missing") == "weight":
        beyond.append(f"{option('missing')} 'weight'")
    beyond += [f"the effect {e}" for e in settings.get("effects", ()) if e not in PAPER_EFFECTS]
    others = [own["name"] for own in library.values() if "wrappers" not in own]
    beyond += [f"the learner {name!r}, which is not R's" for name in dict.fromkeys(others)]
    has_no_preset = settings.get("preset", "paper") is None
    if has_no_preset and any(settings[name] != PAPER[name] for name in PAPERS_ESTIMATOR):
        raise InputError(
            "The R script repeats the paper's estimator alone, and this analysis has the default "
            "settings.",
            Remedy(f"Run it with {option('preset')} set to 'paper', and R's learners.", "preset"),
        )
    if beyond:
        raise InputError(
            f"The R script cannot do {'; '.join(beyond)}.",
            Remedy(
                f"It covers the paper's estimator: set {option('preset')} to 'paper', with R's "
                "learners and none of these.",
                "preset",
            ),
        )
    if not library:
        raise InputError(
            "This result was saved without its R library, so the R script cannot repeat it.",
            "Run the analysis again, and export that.",
        )


def check_folder(folder: PathLike) -> Path:
    """Check a folder for an export, whose common names may overwrite only an earlier one."""
    path = Path(folder).expanduser()
    check_writable(path)
    ours = [*re.findall(r"^\w+\.csv", README, re.MULTILINE), "analysis.R", "README.txt"]
    ours += [f"{name}_source.R" for name in NUISANCES]
    taken = [name for name in ours if (path / name).exists()]
    script = path / "analysis.R"
    is_export = script.is_file() and script.read_bytes().startswith(FIRST_LINE.strip().encode())
    if taken and not is_export:
        statement = f"Exporting to '{folder}' would overwrite {', '.join(taken)}."
        raise InputError(statement, "Name a new folder.")
    return path


def _exact(table: pd.DataFrame) -> str:
    """Write CSV with 17 digits, as R may not read the shortest form back as the same number."""
    return str(table.to_csv(index=False, float_format="%.17g", lineterminator="\n"))


def _sample(sample: AnalysisSample) -> pd.DataFrame:
    columns = {
        "row": sample.rows + 1,
        "cluster": sample.per_unit(np.arange(sample.n_clusters)) + 1,
        "member": sample.positions + 1,
        "treated": sample.treated,
        "change": sample.change,
    }
    for index, name in enumerate(sample.covariate_names):
        columns[f"x{index + 1}_" + re.sub(r"\W+", "_", name)] = sample.covariates[:, index]
    return pd.DataFrame(columns)


def _folds(run: Run) -> pd.DataFrame:
    sample, split, seed = run.sample, run.plan.splits[0], run.settings.seed
    columns = {"fold": split}
    for nuisance in NUISANCES:
        count = run.provenance.library[nuisance]["inner_folds"]
        for fold in range(split.max() + 1) if count else ():
            drawn = inner_folds(sample, split, fold, count, 0, seed)
            columns[f"{nuisance}_inner_{fold + 1}"] = drawn
    return pd.DataFrame({name: sample.per_unit(folds) + 1 for name, folds in columns.items()})


def _library_files(library: Mapping[str, Any]) -> dict[str, str]:
    files, tables = {}, []
    for nuisance in NUISANCES:
        learner = library[nuisance]
        source = f"{nuisance}_source.R" if learner["source"] else ""
        if source:
            files[source] = learner["source"]
        members = {"wrapper": learner["wrappers"], "screener": learner["screeners"]}
        columns = {"nuisance": nuisance, **members, "method": learner["method"], "source": source}
        tables.append(pd.DataFrame(columns))
    return {**files, "library.csv": to_csv(pd.concat(tables))}


def _shared_fits(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.loc[table["nuisance"].isin(NUISANCES), ["nuisance", "fold", *columns]]


def export(folder: PathLike, findings: Findings) -> None:
    run, diagnostics = findings.fitted.run, Diagnostics(findings)
    columns = run.sample.origin.columns
    roles = {role: columns.get(role) for role in ("weights", "se_cluster")}
    check_covered({**findings.record.settings, **roles}, run.provenance.library)
    path = check_folder(folder)

    parts = [(SCRIPTS / name).read_text(encoding="utf-8") for name in ("estimator.R", "exported.R")]
    versions = [
        (name.removeprefix("R "), version)
        for name, version in run.provenance.versions.items()
        if name == "R" or name.startswith("R ")
    ]
    title = " ".join(findings.title.split())
    settings = {"title": title, "level": run.settings.level, "stacking": run.provenance.stacking}
    weights = _shared_fits(diagnostics.weights, "learner", "weight", "cv_risk")
    shown = ["policy", "parameter", "effect", "estimate", "std_error", "conf_low", "conf_high"]
    files = {
        "analysis.R": "\n".join([FIRST_LINE, *parts]),
        "README.txt": f"{findings.title}\n\n{README}".lstrip(),
        "sample.csv": _exact(_sample(run.sample)),
        "folds.csv": _exact(_folds(run)),
        "seeds.csv": _exact(_shared_fits(diagnostics.fits, "seed")),
        **_library_files(run.provenance.library),
        "settings.csv": to_csv(pd.DataFrame([settings])),
        "versions.csv": to_csv(pd.DataFrame(versions, columns=["software", "version"])),
        "cipsdid_estimates.csv": _exact(findings.tidy()[[*shown, "supported"]]),
        "cipsdid_weights.csv": to_csv(weights),
    }
    write_folder(path, files)
