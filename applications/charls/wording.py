"""What the terminal and the report page both say, and how the terminal lays it out."""

import textwrap
from collections.abc import Iterable
from inspect import signature

import cipsdid_sl as cd

from .published import sample_counts
from .sample import AnalysisSample, Unknown

SYNTHETIC = "Synthetic data shaped like CHARLS: not a replication, and not the paper's results"
REAL = "The New Rural Pension Scheme and farm work, CHARLS 2011 to 2013"
WIDTH = 96
KEYWORDS = ("learners", "seed", "n_jobs", "scheduler")  # flags that go straight to `estimate`
ALL_KEYWORDS = {*signature(cd.estimate).parameters, *signature(cd.exposure_effects).parameters}


def title(synthetic: bool, proxies: bool, unknown: Unknown | None = None) -> str:
    remarks = ["county proxies"] if proxies and not synthetic else []
    remarks += [f"roll-out unknown in {unknown}"] if unknown else []
    return (SYNTHETIC if synthetic else REAL) + (f" ({'; '.join(remarks)})" if remarks else "")


def _spelled(text: str) -> str:
    """The text with each keyword as this command's flag or, where it has none, as a plain word."""
    for name in ALL_KEYWORDS:
        flag = f"--{name.replace('_', '-')}"
        text = text.replace(f"{name}= ({flag})", flag if name in KEYWORDS else name)
    return text


def with_our_flags(error: cd.InputError) -> cd.InputError:
    """The same error, without the remedies that advise a keyword which this command lacks."""
    usable = [remedy.text for remedy in error.remedies if set(remedy.keywords) <= set(KEYWORDS)]
    return cd.InputError(_spelled(error.statement), *map(_spelled, usable), code=error.code)


def sample_sentence(sample: AnalysisSample) -> str:
    counts = sample_counts(sample)
    return (
        f"The sample has {counts.members:,} members in {counts.households:,} households, with "
        f"{counts.couples:,} couples, of whom {counts.differing:,} differ in treatment."
    )


def paragraph(text: str, first: str = "") -> str:
    """Lines never break inside a flag or a path, so that both can be copied."""
    wrapper = textwrap.TextWrapper(WIDTH, first, " " * len(first))
    wrapper.break_on_hyphens = wrapper.break_long_words = False
    return wrapper.fill(text)


def bullets(heading: str, items: Iterable[str]) -> str:
    lines = [paragraph(item, "  - ") for item in items]
    return "\n".join([heading, *lines]) if lines else ""


class Transcript:
    """Prints sections as they are ready, and keeps them for a file."""

    def __init__(self) -> None:
        self.sections: list[str] = []

    def say(self, *sections: str) -> None:
        for section in filter(None, sections):
            self.sections.append(section.strip("\n"))
            print(self.sections[-1], end="\n\n", flush=True)

    def __str__(self) -> str:
        return "\n\n".join(self.sections) + "\n"
