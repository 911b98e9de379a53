"""Refusals of what is asked of a result."""

from matplotlib.figure import Figure

import cipsdid_sl as cd
from cipsdid_sl.designs.two_period.r_export import check_covered

from ..samples import FIXTURES, study
from .calls import COMMAND, ESTIMATE, SMALL_R, setting
from .refusal import EVENTS, STAGGERED, WIDE, Entry, Refusal, put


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


def from_file(result, folder):
    result.save(folder / "saved")
    return cd.table([folder / "saved"])


def in_one_village(table, folder, ask):
    """Each cohort is one cluster, which is too few for a policy."""
    village = table["first_year"].where(table["first_year"] > 0, table["household"])
    table = table.assign(household=village, member=10 * table["household"] + table["member"])
    ask(study(table, horizons=(0, 0), folds=2))


VILLAGES, HALVES = Entry(in_one_village, STAGGERED, {}), put(half=lambda f: f["household"] % 2)
PAPER_IN_R = dict(preset="paper", learners=SMALL_R)
TO_R = dict(ask=lambda result, folder: result.to_r(folder / "r"))
WITH_PAST = dict(horizons=(-2, 0))
REFUSALS = [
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
        {
            "Give one of": dict(covariates=["x", "z", "fold"]),
            "run the analysis again": dict(by="fold"),
        },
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
    Refusal(WIDE, "has the default settings", TO_R, {"preset=": PAPER_IN_R}, needs_r=True),
    Refusal(
        WIDE, "The R script cannot do", dict(TO_R, preset="paper"), {"preset=": PAPER_IN_R}, True
    ),
    Refusal(
        WIDE,
        "A table is made of results",
        asking(lambda r: cd.table([r.tidy()])),
        {"Give a dict or a list": asking(lambda r: cd.table([r])), "saved in": dict(ask=from_file)},
    ),
    Refusal(
        WIDE,
        "^adjust=.* is",
        asking(lambda r: cd.table([r], adjust="sidak")),
        {repr(a): asking(lambda r, a=a: cd.table([r], adjust=a)) for a in ("holm", "bh")},
    ),
    Refusal(
        WIDE,
        "have none of effects=",
        asking(lambda r: cd.table([r], effects="SATU")),
        {"'DATT'": asking(lambda r: cd.table([r], effects="DATT"))},
    ),
    Refusal(
        WIDE,
        "names no format of table",
        dict(ask=lambda r, folder: cd.table([r]).save(folder / "table.pdf")),
        {"'.tex'": dict(ask=lambda r, folder: cd.table([r]).save(folder / "table.tex"))},
    ),
    setting(
        "words",
        "table FOLDER/study --names A B",
        "2 names for 1 result",
        COMMAND,
        by={"one for each": "table FOLDER/study --names A"},
    ),
    Refusal(
        WIDE,
        "takes one column",
        dict(post=["y1", "x"]),
        {"one name": dict(post="y1")},
    ),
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
        "saved without its unit-level values",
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
        "repeats `estimate` alone",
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
