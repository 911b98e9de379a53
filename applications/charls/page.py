"""The whole replication on one self-contained page. Jinja escapes every value."""

import base64
from pathlib import Path

import jinja2
import pandas as pd

import cipsdid_sl as cd

from . import figure, wording
from .published import COUNTS, ESTIMATES, UNSUPPORTED, sample_counts
from .robustness import Checks
from .rules import Rules
from .sample import AnalysisSample

TEMPLATE = Path(__file__).with_name("page.html")


def _finding(result: "cd.Result") -> list[str]:
    table = result.tidy()
    rows = table[table["parameter"] == 1].set_index("effect")
    sentences = []
    for effect, cause in (("DATT", "one's own pension"), ("SATT", "a spouse's pension")):
        row = rows.loc[effect]
        ours = "is not supported by these data under the paper's settings"
        if row["supported"]:
            ours = (
                f"is {row['estimate']:.3f} (95% interval {row['conf_low']:.3f} to "
                f"{row['conf_high']:.3f})"
            )
        sentences.append(
            f"The effect of {cause} on the chance of farm work ({effect} at delta = 1) {ours}. "
            f"The paper reports {ESTIMATES[effect][1]:.3f}."
        )
    return sentences


def render(
    sample: AnalysisSample,
    rules: Rules,
    result: "cd.Result",
    beside: pd.DataFrame,
    checks: Checks | None,
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    picture = figure.as_svg(figure.paper_figure(result))
    return environment.from_string(TEMPLATE.read_text(encoding="utf-8")).render(
        result=result,
        sample=sample,
        finding=_finding(result),
        sample_sentence=wording.sample_sentence(sample),
        matching=sum(ours == theirs for ours, theirs in zip(sample_counts(sample), COUNTS)),
        flags=" ".join(rules.flags()),
        beside=beside,
        picture=base64.b64encode(picture).decode(),
        checks=checks,
        unsupported=UNSUPPORTED,
        version=cd.__version__,
    )
