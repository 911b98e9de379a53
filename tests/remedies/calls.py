"""The calls that several kinds of case share."""

import contextlib
import io

from sklearn.linear_model import LinearRegression

import cipsdid_sl as cd
from cipsdid_sl.cli import main

from .refusal import EVENTS, HOUSEHOLDS, STAGGERED, WIDE, Entry, Refusal


def setting(name, wrong, says=None, entry=WIDE, needs_r=False, *, by):
    """The refusal of one keyword's value. It is mended `by` each of some others."""
    remedies = {words: {name: value} for words, value in by.items()}
    return Refusal(entry, says or f"^{name}=.* is", {name: wrong}, remedies, needs_r)


def command(table, folder, words):
    """`FOLDER` stands for the folder, which has a data file and a saved event study."""
    table.to_csv(folder / "estimates.csv", index=False)
    if "FOLDER/study" in words:
        EVENTS.call(STAGGERED, folder, **EVENTS.keywords, ask=lambda r, _: r.save(folder / "study"))
    with contextlib.redirect_stderr(io.StringIO()) as said:
        code = main([word.replace("FOLDER", str(folder)) for word in words.split()])
    if code:
        raise cd.InputError(said.getvalue().removeprefix("error: ").strip())


def of_r(**options):
    return lambda: cd.RSuperLearner(**{"library": ["SL.glm"], "inner_folds": 2, **options})


COMMAND = Entry(command, HOUSEHOLDS, {})
ESTIMATE = (
    "estimate FOLDER/estimates.csv --cluster hh --unit member --treatment d --pre y0 --post y1 "
    "--covariates x --delta 1 --folds 2 --inner-folds 2 --n-jobs 1 --learners "
)
SMALL_R, LINEAR = of_r()(), LinearRegression()
