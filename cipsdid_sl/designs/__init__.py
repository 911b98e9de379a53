"""The kinds of study. Each has a folder, and none imports another."""

from .event_study.options import EVENT_STUDY
from .exposure.options import EXPOSURE
from .two_period.options import COMPARE, ESTIMATE

ENTRY_POINTS = ESTIMATE, COMPARE, EVENT_STUDY, EXPOSURE
