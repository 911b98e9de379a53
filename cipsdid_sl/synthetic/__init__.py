"""Synthetic samples whose true effects are known. None of this is real data."""

from .many_periods import Staggered, staggered
from .two_periods import Population, Sample, paper_design, pension

__all__ = ["Population", "Sample", "Staggered", "paper_design", "pension", "staggered"]
