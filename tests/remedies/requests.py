"""Refusals of settings, of learners, and of what is asked of a result."""

import contextlib
import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsRegressor

import cipsdid_sl as cd
from cipsdid_sl.cli import main
from cipsdid_sl.report.r_export import check_covered

from ..samples import COLUMNS, FIXTURES, households, study
from .refusal import EVENTS, HOUSEHOLDS, QUICK, STAGGERED, WIDE, Entry, Refusal, put


def setting(name, wrong, says=None, entry=WIDE, needs_r=False, *, by):
    """The refusal of one keyword's value. It is mended `by` each of some others."""
    remedies = {words: {name: value} for words, value in by.items()}
    return Refusal(entry, says or f"^{name}=.* is", {name: wrong}, remedies, needs_r)


def asking(question):
    return dict(ask=lambda result, folder: question(result))


def on_axes(count):
    return asking(lambda result: result.plot(ax=Figure().subplots(1, count)))


def reopened(change):
    def ask(result, folder):
        result.save(folder / "saved")
        (folder / "saved").write_bytes(change((folder / "saved").read_bytes()))
        return cd.load(folder / "saved")

    return ask


def export_beside_a_script(result, folder):
    (folder / "analysis.R").write_text("# mine")
    result.to_r(folder)


def make(table, folder, learners, **keywords):
    """For learners that are refused as they are made."""
    WIDE.call(table, folder, learners=learners(), **keywords)


def compare(table, folder, **keywords):
    assert len(cd.compare(table, **COLUMNS, **QUICK, delta=1, n_jobs=1, **keywords).results) == 2


def command(table, folder, words):
    """`FOLDER` stands for the folder, which has a data file and a saved event study."""
    table.to_csv(folder / "estimates.csv", index=False)
    if "FOLDER/study" in words:
        EVENTS.call(STAGGERED, folder, **EVENTS.keywords, ask=lambda r, _: r.save(folder / "study"))
    with contextlib.redirect_stderr(io.StringIO()) as said:
        code = main([word.replace("FOLDER", str(folder)) for word in words.split()])
    if code:
        raise cd.InputError(said.getvalue().removeprefix("error: ").strip())


def sensitivity(table, folder, **keywords):
    assert np.isfinite(cd.sensitivity(m=1, **keywords)["conf_low"]).all()


def in_one_village(table, folder, ask):
    """Each cohort is one cluster, which is too few for a policy."""
    village = table["first_year"].where(table["first_year"] > 0, table["household"])
    table = table.assign(household=village, member=10 * table["household"] + table["member"])
    ask(study(table, horizons=(0, 0), folds=2))


def of_r(**options):
    return lambda: cd.RSuperLearner(**{"library": ["SL.glm"], "inner_folds": 2, **options})


def of_native(*library):
    return lambda: cd.NativeSuperLearner(library, inner_folds=2)


MADE, COMPARE = Entry(make, HOUSEHOLDS, WIDE.keywords), Entry(compare, HOUSEHOLDS, {})
COMMAND = Entry(command, HOUSEHOLDS, {})
ESTIMATE = (
    "estimate FOLDER/estimates.csv --cluster hh --unit member --treatment d --pre y0 --post y1 "
    "--covariates x --delta 1 --folds 2 --inner-folds 2 --n-jobs 1 --learners "
)
VILLAGES, HALVES = Entry(in_one_village, STAGGERED, {}), put(half=lambda f: f["household"] % 2)
ESTIMATES = pd.Series([0.1, -0.1, 1.0, 1.2], [-3, -2, 0, 1])
COVARIANCE = pd.DataFrame((np.eye(4) + 1) / 100, ESTIMATES.index, ESTIMATES.index)
GIVEN = Entry(sensitivity, None, dict(estimates=ESTIMATES, covariance=COVARIANCE))
SMALL_R, LINEAR = of_r()(), LinearRegression()
PAPER_IN_R = dict(preset="paper", learners=SMALL_R)
TO_R = dict(ask=lambda result, folder: result.to_r(folder / "r"))
WITH_PAST = dict(horizons=(-2, 0))

SETTINGS = [
    setting("base", "every", entry=EVENTS, by={"a number of waves": 2, "'all'": "all"}),
    setting("folds", 0, by={"a whole number": 3}),
    setting("folds", 1001, by={"Give fewer": 3}),
    setting("with_peers", "yes", by={"True": True, "False": False}),
    setting("observed", "some", by={"'auto'": "auto", "True": True, "False": False}),
    setting(
        "layout", "wide", by={repr(x): x for x in ("auto", "stacked", "ordered", "exchangeable")}
    ),
    setting("truncation", 0.7, by={"'paper'": "paper", "'default'": "default", "a floor": 0.02}),
    setting("level", 95, by={"0.95": 0.95}),
    setting("effects", ["ATE"], by={repr(x): [x] for x in ("DATT", "SATT", "TATT", "SATU")}),
    setting("reference", [1, 2], by={"such as 1": 1}),
    setting("n_jobs", 0, by={"a number of worker": 1, "-1": -1}),
    setting("delta", "high", by={"one or more numbers": [1, 2]}),
    setting("delta", -1, "has the value -1", by={"": 1}),
    setting("delta", np.linspace(1, 2, 2001), "has 2,001 values", by={"give fewer": [1, 2]}),
    setting("horizons", [0.5], entry=EVENTS, by={"-4 and 3": (-4, 3)}),
    Refusal(
        WIDE,
        "The grid is empty",
        dict(delta=[]),
        {"delta=": dict(delta=1), "alpha=": dict(alpha=0.5)},
    ),
    Refusal(
        WIDE,
        "fixes the folds",
        dict(folds="fold", repeats=2),
        {"a number of folds": dict(folds=2), "one repeat": dict(repeats=1)},
    ),
    Refusal(
        WIDE,
        "no random split to repeat",
        dict(folds=1, repeats=2),
        {"Leave it out": dict(repeats=1), "raise folds=": dict(folds=2)},
    ),
]
LEARNERS = [
    Refusal(
        WIDE,
        "R would need about",
        dict(
            table=lambda _: households(60, (7,)),
            learners=SMALL_R,
            layout="ordered",
            limit=("cipsdid_sl.nuisance.plan.MOST_CELLS", 50_000),
        ),
        {
            "'native'": dict(learners=of_native("glm")()),
            "'glm'": dict(learners="glm"),
            "the exchangeable layout": dict(layout="exchangeable"),
        },
        True,
    ),
    Refusal(
        WIDE,
        "leaves the sample unsplit",
        dict(folds=1, learners=("glm", LINEAR)),
        {"two or more folds": dict(folds=2), "'glm'": dict(learners="glm")},
    ),
    Refusal(
        WIDE,
        "cannot take: 'KNeighbors",
        dict(
            table=put(w=lambda f: f["member"]), weights="w", learners=("glm", KNeighborsRegressor())
        ),
        {"Choose others": dict(learners=("glm", LINEAR)), "leave out weights=": dict(weights=None)},
    ),
    setting(
        "learners",
        "forest",
        by={
            "'glm'": "glm",
            "R wrapper names": "SL.glm,SL.mean",
            "a learner": LINEAR,
            "pair": (GaussianNB(), LINEAR),
        },
        needs_r=True,
    ),
    setting("learners", LinearRegression, "is a class", by={"an instance": LINEAR}),
    setting(
        "learners", GaussianNB(), "cannot fit the outcome's", by={"a pair": (GaussianNB(), LINEAR)}
    ),
    setting(
        "learners",
        (RidgeClassifier(), LINEAR),
        "gives no probabilities",
        by={
            "has predict_proba": (GaussianNB(), LINEAR),
            "CalibratedClassifierCV": (CalibratedClassifierCV(RidgeClassifier()), LINEAR),
        },
    ),
    setting("learners", ["glm"], entry=COMPARE, by={"two or more": ["glm", of_native("glm")()]}),
    setting(
        "learners",
        of_native("gml"),
        "has no member 'gml'",
        MADE,
        by={"a scikit-learn estimator": of_native(LINEAR), "'glm'": of_native("glm")},
    ),
    setting(
        "learners",
        of_native(GaussianNB()),
        "no member that can fit",
        MADE,
        by={
            "a regressor": of_native(GaussianNB(), LINEAR),
            "'glm'": of_native(GaussianNB(), "glm"),
        },
    ),
    setting(
        "learners",
        of_r(method=1),
        "^method=",
        MADE,
        True,
        by={"'method.NNLS'": of_r(method="method.NNLS")},
    ),
    setting(
        "learners",
        of_r(library=[1]),
        "The R library is",
        MADE,
        True,
        by={"'SL.glm'": of_r(), "'screen.corP'": of_r(library=[("SL.glm", "screen.corP")])},
    ),
    setting("learners", of_r(source="absent.R"), "Cannot read the wrappers'", MADE, by={}),
    setting(
        "learners", of_r(library=["SL.gml"]), "SL.gml", MADE, True, by={"'glm'": lambda: "glm"}
    ),
    setting(
        "learners",
        of_r(method="method.NNloglik"),
        "fits only a 0/1",
        MADE,
        True,
        by={"learners=(RSuperLearner(": lambda: (of_r(method="method.NNloglik")(), SMALL_R)},
    ),
    setting(
        "words",
        ESTIMATE + "SL.glm --method method.NNloglik",
        "fits only a 0/1",
        COMMAND,
        True,
        by={
            "--method method.NNloglik method.NNLS": ESTIMATE
            + "SL.glm --method method.NNloglik method.NNLS"
        },
    ),
    setting(
        "words",
        ESTIMATE + "SL.glm --method" + " method.NNLS" * 3,
        "^method=",
        COMMAND,
        True,
        by={
            "one name": ESTIMATE + "SL.glm --method method.NNLS",
            "one for the treatment": ESTIMATE + "SL.glm --method method.NNLS method.NNLS",
        },
    ),
    setting(
        "words",
        ESTIMATE + "glm --method method.NNLS",
        "is for R's",
        COMMAND,
        by={"Leave one out": ESTIMATE + "glm"},
    ),
]
RESULTS = [
    Refusal(
        EVENTS,
        "were not fitted",
        dict(asking(lambda r: r.overall(observed=True)), observed=False),
        {"observed=": dict(observed=True)},
    ),
    Refusal(
        EVENTS,
        "The pooling is",
        asking(lambda r: r.pooled("year")),
        {repr(by): asking(lambda r, by=by: r.pooled(by)) for by in ("cohort", "period")},
    ),
    Refusal(
        EVENTS,
        "has no groups",
        dict(asking(lambda r: r.equality()), table=HALVES),
        {"by=": dict(by="half")},
    ),
    Refusal(
        EVENTS,
        "no group of this study",
        dict(asking(lambda r: r.covariance()), table=HALVES, by="half"),
        {"one of 0, 1": asking(lambda r: r.covariance(group=1))},
    ),
    Refusal(
        EVENTS,
        "no group of this study",
        asking(lambda r: r.covariance(group=1)),
        {"Leave it out": asking(lambda r: r.covariance())},
    ),
    Refusal(
        EVENTS,
        "^restriction= is",
        dict(asking(lambda r: r.sensitivity(1, "linear")), **WITH_PAST),
        {
            repr(name): asking(lambda r, name=name: r.sensitivity(1, name))
            for name in ("relative", "smooth")
        },
    ),
    Refusal(
        EVENTS,
        "saved before it could be pooled",
        asking(lambda _: cd.load(FIXTURES / "format-2-events.cipsdid").pooled("cohort")),
        {"Run event_study again": asking(lambda r: r.pooled("cohort"))},
    ),
    Refusal(
        VILLAGES,
        "No cell could be fitted under a policy",
        dict(ask=lambda r: r.influence()),
        {"observed=True": dict(ask=lambda r: r.influence(observed=True))},
    ),
    Refusal(
        WIDE,
        "saved without its R library",
        dict(PAPER_IN_R, ask=lambda _, folder: check_covered({}, {})),
        {"Run the analysis again": TO_R},
        True,
    ),
    Refusal(WIDE, "has no groups", asking(lambda r: r.equality()), {"by=": dict(by="fold")}),
    Refusal(
        WIDE,
        "is not a covariate that varies",
        asking(lambda r: r.evaluate(by="fold")),
        {"Give one of": dict(covariates=["x", "z", "fold"]), "run estimate again": dict(by="fold")},
    ),
    Refusal(
        WIDE,
        "different values among",
        asking(lambda r: r.evaluate(by="x")),
        {"Give a column": dict(table=put(x=lambda f: 1 * (f["x"] > 0)))},
    ),
    Refusal(
        WIDE,
        "were not fitted",
        asking(lambda r: r.influence(observed=True)),
        {"observed=": dict(observed=True)},
    ),
    Refusal(
        WIDE,
        "this result has none",
        asking(lambda r: r.sensitivity()),
        {"placebo=": dict(placebo="z")},
    ),
    Refusal(
        WIDE,
        "^m= is",
        dict(asking(lambda r: r.sensitivity(-1)), placebo="z"),
        {"0.5 and 1": asking(lambda r: r.sensitivity([0.5, 1]))},
    ),
    Refusal(
        WIDE,
        "^policy= is",
        asking(lambda r: r.contrast(0.4, 0.6, "b")),
        {
            repr(name): asking(lambda r, name=name: r.contrast(0.4, 0.6, name))
            for name in ("cips", "type_b")
        },
    ),
    Refusal(
        WIDE,
        "Give one value",
        asking(lambda r: r.contrast([1, 2], 3)),
        {"one value": asking(lambda r: r.contrast(1, 3))},
    ),
    Refusal(
        WIDE,
        "^effects= is",
        asking(lambda r: r.plot(effects=["ATE"])),
        {"'DATT'": asking(lambda r: r.plot(effects=["DATT"]))},
    ),
    Refusal(
        WIDE,
        "ax= has 2 axes",
        on_axes(2),
        {"that many": on_axes(1), "leave out ax=": asking(lambda r: r.plot())},
    ),
    Refusal(WIDE, "The R script cannot do", TO_R, {"preset=": PAPER_IN_R}, needs_r=True),
    Refusal(
        WIDE,
        "would overwrite",
        dict(PAPER_IN_R, ask=export_beside_a_script),
        {"a new folder": TO_R},
        needs_r=True,
    ),
    Refusal(
        WIDE,
        "There is no file",
        dict(ask=lambda _, folder: cd.load(folder / "absent")),
        {"a saved result": dict(ask=reopened(bytes))},
    ),
    Refusal(
        WIDE,
        "is not a saved result",
        dict(ask=reopened(lambda raw: raw[:-9])),
        dict.fromkeys(["Copy it again", "run the analysis again"], dict(ask=reopened(bytes))),
    ),
    Refusal(
        WIDE,
        "it is a folder",
        dict(ask=lambda result, folder: result.save(folder)),
        {"another name": dict(ask=reopened(bytes))},
    ),
    Refusal(
        EVENTS,
        "no estimate at event time -2",
        asking(lambda r: r.sensitivity()),
        {"horizons=": WITH_PAST},
    ),
    Refusal(
        EVENTS,
        "and not both",
        asking(lambda r: r.covariance(delta=1, alpha=0.5)),
        {"one of": asking(lambda r: r.covariance(delta=1))},
    ),
    Refusal(
        EVENTS,
        "^delta=.* is 2",
        asking(lambda r: r.covariance(delta=2)),
        {"Run it again": dict(delta=2)},
    ),
    Refusal(
        EVENTS,
        "The effect is 'SATT'",
        asking(lambda r: r.covariance("SATT")),
        {"'DATT'": asking(lambda r: r.covariance("DATT"))},
    ),
    Refusal(
        EVENTS,
        "^event_time= is",
        dict(asking(lambda r: r.plot_sensitivity(event_time=5)), **WITH_PAST),
        {"one of 0": asking(lambda r: r.plot_sensitivity(event_time=0))},
    ),
    Refusal(
        EVENTS,
        "a saved event study does not hold",
        dict(ask=lambda *given: reopened(bytes)(*given).influence()),
        {"Run event_study again": asking(lambda r: r.influence())},
    ),
    Refusal(
        COMMAND,
        "needs the fitted models",
        dict(words="report FOLDER/study --delta 2"),
        {
            "Run `cipsdid event-study` again": dict(
                table=lambda _: STAGGERED,
                words="event-study FOLDER/estimates.csv --cluster household --unit member "
                "--time year --outcome income --treatment enrolled "
                "--learners glm --horizons 0 0 --delta 2",
            )
        },
    ),
    setting(
        "words",
        "report FOLDER/study --to-r FOLDER/r",
        "cannot do an event study",
        COMMAND,
        by={"Leave out --to-r": "report FOLDER/study"},
    ),
    setting(
        "words",
        ESTIMATE + "glm --out FOLDER",
        "would overwrite the data",
        COMMAND,
        by={"another folder": ESTIMATE + "glm --out FOLDER/out"},
    ),
    setting(
        "words",
        ESTIMATE + "glm --out FOLDER/estimates.csv/out",
        "is a file",
        COMMAND,
        by={"Name a folder": ESTIMATE + "glm --checkpoint FOLDER/out"},
    ),
    setting(
        "words",
        ESTIMATE + "SL.glm --preset paper --out FOLDER/a --to-r FOLDER/a",
        "name the same folder",
        COMMAND,
        True,
        by={
            "Give --to-r another": ESTIMATE
            + "SL.glm --preset paper --out FOLDER/a --to-r FOLDER/a/r"
        },
    ),
]
FROM_ELSEWHERE = [
    Refusal(
        GIVEN,
        "must say which event times",
        dict(estimates=ESTIMATES.to_numpy()),
        {"a pandas Series": dict(estimates=ESTIMATES)},
    ),
    Refusal(
        GIVEN,
        "is no event time",
        dict(estimates=ESTIMATES.add_prefix("lead")),
        {"whole numbers": dict(estimates=ESTIMATES)},
    ),
    Refusal(
        GIVEN,
        "has no base period",
        dict(
            estimates=ESTIMATES.rename({-2: -1, -3: -2}),
            covariance=COVARIANCE.set_axis([-2, -1, 0, 1]).set_axis([-2, -1, 0, 1], axis=1),
        ),
        dict.fromkeys(
            ["differences from one period", "leave that one out"],
            dict(estimates=ESTIMATES, covariance=COVARIANCE),
        ),
    ),
    Refusal(
        GIVEN,
        "Event time 1 has no estimate",
        dict(estimates=ESTIMATES[:-1].reindex(ESTIMATES.index)),
        {
            "Give both": dict(estimates=ESTIMATES),
            "leave that event time out": dict(estimates=ESTIMATES.dropna().drop(1)),
        },
    ),
    Refusal(
        GIVEN,
        "has the event times 0, 1",
        dict(estimates=ESTIMATES.loc[0:]),
        {"such as -2": dict(estimates=ESTIMATES.loc[-2:])},
    ),
    Refusal(
        GIVEN,
        "is no covariance matrix",
        dict(covariance=COVARIANCE * np.tri(4)),
        {"the whole matrix": dict(covariance=COVARIANCE)},
    ),
    Refusal(
        GIVEN,
        "^event_time= is 5",
        dict(event_time=5),
        {"one of 0, 1": dict(event_time=1), "None": dict(event_time=None)},
    ),
]
REFUSALS = SETTINGS + LEARNERS + RESULTS + FROM_ELSEWHERE
