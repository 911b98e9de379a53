"""Refusals of learners."""

from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsRegressor

import cipsdid_sl as cd

from ..samples import COLUMNS, households
from .calls import COMMAND, ESTIMATE, LINEAR, SMALL_R, of_r, setting
from .refusal import HOUSEHOLDS, QUICK, WIDE, Entry, Refusal, put


def make(table, folder, learners, **keywords):
    """For learners that are refused as they are made."""
    WIDE.call(table, folder, learners=learners(), **keywords)


def compare(table, folder, **keywords):
    assert len(cd.compare(table, **COLUMNS, **QUICK, delta=1, n_jobs=1, **keywords).results) == 2


def of_native(*library):
    return lambda: cd.NativeSuperLearner(library, inner_folds=2)


MADE, COMPARE = Entry(make, HOUSEHOLDS, WIDE.keywords), Entry(compare, HOUSEHOLDS, {})
REFUSALS = [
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
