"""What the terminal and the report page both say, and how the terminal lays it out."""

import textwrap
from typing import Iterable

from .published import sample_counts
from .sample import AnalysisSample

SYNTHETIC = "Synthetic data shaped like CHARLS: not a replication, and not the paper's results"
REAL = "The New Rural Pension Scheme and farm work, CHARLS 2011 to 2013"
WIDTH = 96


def title(synthetic: bool, proxies: bool) -> str:
    return SYNTHETIC if synthetic else REAL + " (county proxies)" * proxies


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
