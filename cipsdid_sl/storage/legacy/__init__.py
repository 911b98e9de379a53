"""Readers of the older formats, in which each kind of study had a layout of its own."""

from . import event_study, exposure, two_period, version_1

# By format and version: the reader, the design's name, and the folder of the main arrays.
READERS = {
    ("cipsdid-sl result", 1): (version_1.read, "estimate", "result"),
    ("cipsdid-sl result", 2): (two_period.read, "estimate", "result"),
    ("cipsdid-sl result", 3): (two_period.read, "estimate", "result"),
    ("cipsdid-sl event study", 2): (event_study.read, "event_study", "paths"),
    ("cipsdid-sl event study", 3): (event_study.read, "event_study", "paths"),
    ("cipsdid-sl exposure effects", 3): (exposure.read, "exposure_effects", "main"),
}
